"""A built world as named arrays: what the cache, a checkpoint and a cluster's workers get."""

import json
from dataclasses import asdict
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from epitown.core.files import check_version
from epitown.core.jit import Array
from epitown.metapopulation.model import Region
from epitown.mobility.plans import Plans
from epitown.world.model import People, Places, Ties, World, WorldMetadata

FORMAT_VERSION = 1
Stored = dict[str, Array]
Part = TypeVar("Part", bound=NamedTuple)


def _stored_name(kind: type, field: str) -> str:
    name = f"{kind.__name__}.{field}"
    return {"People.attends": "People.base"}.get(name, name)


def pack(world: World, more: Plans | Region) -> Stored:
    arrays = {
        _stored_name(type(part), name): np.asarray(column)
        for part in (world.people, world.places, world.ties, more)
        for name, column in part._asdict().items()
        if column is not world
    }
    metadata = np.frombuffer(json.dumps(asdict(world.metadata)).encode(), np.uint8)
    return {"format_version": np.asarray(FORMAT_VERSION), "facts": metadata} | arrays


def _part(stored: Stored, kind: type[Part], **given: Any) -> Part:
    return kind._make(
        given[name] if name in given else stored[_stored_name(kind, name)] for name in kind._fields
    )


def world_in(stored: Stored) -> World:
    metadata = WorldMetadata(**json.loads(stored["facts"].tobytes()))
    return World(_part(stored, People), _part(stored, Places), _part(stored, Ties), metadata)


def people_in(stored: Stored) -> int:
    return int(stored["Region.heads"].sum()) if "Region.heads" in stored else len(stored["People.age"])


def plans_in(stored: Stored) -> Plans:
    return _part(stored, Plans, period=int(stored["Plans.period"]))


def region_in(stored: Stored) -> Region:
    return _part(stored, Region, world=world_in(stored))


def write(stored: Stored, file: IO[bytes]) -> None:
    np.savez(file, allow_pickle=False, **stored)


def read(file: IO[bytes], name: object) -> Stored:
    with np.load(file) as arrays:
        check_version(name, int(arrays["format_version"]), FORMAT_VERSION)
        return dict(arrays)
