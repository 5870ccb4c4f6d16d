"""A region from a COMOKIT Macro dataset."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from epitown.core.errors import InputError, suggest
from epitown.core.jit import Array
from epitown.inputs.comokit import ACTIVITY_WORDS, LAYERS, find
from epitown.inputs.macro import Agenda, Boundary, read_agendas, read_boundary
from epitown.metapopulation.model import AT_HOME, HOURS, Region, line_up, new_region
from epitown.mobility.plans import ACTIVITIES
from epitown.world.assignment.uses import place_type_of
from epitown.world.kinds import CODE
from epitown.world.model import NOWHERE, SEXES, People, Ties, World, WorldMetadata, new_places
from epitown.world.settings import Uses

_SEX = {"0": "male", "m": "male", "1": "female", "f": "female"}
_SLACK = 0.01  # by which an hour's shares may miss 1, from rounding


def read_region(title: str, table: Path, uses: Uses, crs: str | None) -> Region:
    boundary, metadata = read_boundary(table), WorldMetadata(title, is_listed=True)
    groups, sites = boundary.groups[boundary.groups["people"] > 0].reset_index(drop=True), boundary.sites
    visits = pd.concat(
        [_visits(agenda, boundary, groups) for agenda in read_agendas(table.parent)] or [_NO_VISITS]
    )
    visits = visits.sort_values(["group", "hour", "site", "activity"], ignore_index=True)
    group, hour = visits["group"].to_numpy(), visits["hour"].to_numpy()
    totals = np.bincount(group * HOURS + hour, visits["share"], len(groups) * HOURS).reshape(-1, HOURS)
    if len(wrong := np.argwhere(np.abs(totals - 1) > _SLACK)):
        own, when = wrong[0]
        raise InputError(
            f"{table.parent}: in the agendas, the shares of compartment {groups['id'][own]} add up to "
            f"{totals[own, when]:.3g} on day {when // 24} at hour {when % 24}. Check that "
            f"{groups['area'][own]}.data is there once, and whole."
        )
    used, site = np.unique(visits["site"], return_inverse=True)
    sites = sites.iloc[used]
    home = _homes(visits.assign(site=site), groups, sites, table.parent)

    district = pd.Index(boundary.areas).get_indexer(sites["area"])
    middles = _name_areas(boundary, metadata, crs)[district]
    use, words = pd.factorize(sites["type"])
    metadata.uses = list(words)
    kinds = np.array(
        [CODE["home" if word in uses.home else place_type_of(word, uses) or "venue"] for word in words]
    )[use]
    kinds[home] = CODE["home"]
    places = new_places(
        kinds, middles[:, 0], middles[:, 1], sites["area_m2"].to_numpy(), district=district, use=use
    )
    sex = np.array([SEXES.index(_SEX.get(word.lower(), "unknown")) for word in groups["sex"]], np.uint8)
    age, count = groups["age"].to_numpy(np.uint8), len(groups)
    rest = np.zeros(count, np.uint8), np.full(count, NOWHERE, np.int32), np.empty((count, 0), np.int32)
    people = People(age, sex, home, *rest, np.empty(0, np.float32), np.empty(0, np.int32))
    metadata.notes.append(
        f"Everyone in a group is taken to be of its stated age: {', '.join(map(str, np.unique(age)))}."
    )
    lines, line = line_up(home, group, site, visits["activity"].to_numpy())
    agenda = sparse.csr_array((visits["share"] / totals[group, hour], (hour, line)), (HOURS, len(lines)))
    world = World(people, places, Ties(np.empty(0, np.int32), np.empty(0, np.int32)), metadata)
    rows = groups["people"].to_numpy(np.int64), np.arange(count, dtype=np.int32)
    return new_region(world, rows, np.unique(age, return_inverse=True)[1], lines, agenda)


_NO_VISITS = pd.DataFrame(columns=["group", "hour", "site", "activity", "share"], dtype=int)


def _homes(visits: pd.DataFrame, groups: pd.DataFrame, sites: pd.DataFrame, folder: Path) -> Array:
    """By group: the site where it is at home the most."""
    at_home = visits[visits["activity"] == AT_HOME].groupby(["group", "site"])["share"].sum()
    by_share = at_home.sort_values(kind="stable").reset_index()
    most = by_share.groupby("group")["site"].last().reindex(groups.index)
    if most.isna().any():
        raise InputError(
            f"{folder}: compartment {groups['id'][most.isna()].iloc[0]} is never at home. Correct its agenda."
        )
    home: Array = most.to_numpy(np.int32)
    if (strays := sites["area"].to_numpy()[home] != groups["area"]).any():
        raise InputError(
            f"{folder}: compartment {groups['id'][strays].iloc[0]} stays at home in another area. "
            "Correct its agenda."
        )
    return home


def _visits(agenda: Agenda, boundary: Boundary, groups: pd.DataFrame) -> pd.DataFrame:
    """With groups and sites by row, and our own activities. Compartments with nobody in them are left out."""
    rows = agenda.rows[agenda.rows["share"] > 0]

    def fail(is_wrong: Any, problem: str) -> None:
        if is_wrong.any():
            row = rows[is_wrong].iloc[:1].to_dict("records")[0]
            raise InputError(
                f"{agenda.name}, line {row['line']}: {problem.format_map(row)}. Correct one of them."
            )

    for word in agenda.activities:
        if word.casefold() not in ACTIVITY_WORDS:
            raise InputError(
                f'{agenda.name}: the activity "{word}" is not known. {suggest(word, ACTIVITY_WORDS)}'
            )
    ours = (ACTIVITY_WORDS[word.casefold()] for word in agenda.activities)
    codes = np.array([AT_HOME if name == "home" else ACTIVITIES.index(name) for name in ours], int)
    fail(
        (rows["activity"] >= len(codes)) | (rows["type"] >= len(agenda.types)),
        "has an activity or type that the first two lines lack",
    )
    fail(
        ~rows["group"].isin(boundary.groups["id"]), "has compartment {group}, which the boundary table lacks"
    )
    rows = rows[rows["group"].isin(groups["id"])]
    rows = rows.assign(type=np.array(agenda.types, object)[rows["type"]])
    site = pd.MultiIndex.from_frame(boundary.sites[["area", "type"]]).get_indexer(
        pd.MultiIndex.from_frame(rows[["area", "type"]])
    )
    fail(
        np.append(boundary.sites["area_m2"], 0)[site] <= 0,
        'goes to "{type}" in area {area}, which has no such floor area in the boundary table',
    )
    columns = {"group": pd.Index(groups["id"]).get_indexer(rows["group"]), "hour": rows["hour"], "site": site}
    return pd.DataFrame(columns | {"activity": codes[rows["activity"]], "share": rows["share"]})


def _name_areas(boundary: Boundary, metadata: WorldMetadata, crs: str | None) -> Array:
    """Gives the facts any names and outlines beside the table. Returns the middles, which may be unknown."""
    metadata.districts = [f"Area {number}" for number in boundary.areas]
    middles = np.full((len(boundary.areas), 2), np.nan)
    path = find(boundary.path.parent, "boundary", LAYERS) or find(boundary.path.parent, "boundary", (".dbf",))
    if path is None:
        return middles
    from epitown.inputs import layers  # the GIS libraries are slow to load

    has_shapes = path.suffix.lower() != ".dbf"
    frame = layers.read_layer(path, crs=crs) if has_shapes else layers.read_attributes(path)
    frame = frame.rename(columns=str.lower)
    ids = pd.to_numeric(frame.get("id", pd.Series(np.nan, frame.index)), errors="coerce")
    if ids.dropna().duplicated().any() or not set(boundary.areas) <= set(ids):
        metadata.warnings.append(f'{path.name} is not read, as its column "id" does not have each area once.')
        return middles
    frame = frame[ids.notna()].set_axis(ids.dropna().astype(int)).loc[boundary.areas]
    if "name" in frame:
        names = frame["name"].fillna("").astype(str).str.strip().replace("", "Area")
        metadata.districts = list(
            names.mask(names.duplicated(keep=False), names + " " + frame.index.astype(str))
        )
    if not has_shapes or frame.geometry.isna().any() or frame.geometry.is_empty.any():
        return middles
    frame = frame.set_crs(4326) if frame.crs is None and layers.could_be_degrees(frame) else frame
    if frame.crs:
        metadata.crs = layers.local_crs(layers.in_degrees(path, frame))
        frame = frame.to_crs(metadata.crs)
    west, south, east, north = frame.total_bounds
    metadata.outlines = list(
        frame.simplify(max(east - west, north - south) / 800).to_wkt(rounding_precision=0)
    )
    return np.asarray(frame.representative_point().get_coordinates())
