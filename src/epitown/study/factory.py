"""A study that can be had under other values of its keys, with as little redone as they allow."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.random import stream
from epitown.engine.r0 import LEAST_R0
from epitown.scenario.schema import Scenario, world_seed
from epitown.scenario.varying import Values, parts_of_key, spelled, with_values
from epitown.stored.worlds import Stored
from epitown.study.checks import memory
from epitown.study.setup import AnyStudy, build_study, world_for
from epitown.study.world_cache import input_hashes

T = TypeVar("T")
R0 = "disease.r0"
_MEASURES, _REBUILD, _RELAY, _RESOLVE = range(4)
_NO_BEARING_ON_R0 = ("season", "opinions", "days")
_NODE_RATIO = 1.25


def _reach(key: str) -> set[int]:
    """What a change of the key calls for."""
    parts = parts_of_key(key)
    if parts[0] == "calibrate" or parts == ["disease", "transmissibility"] or parts == ["disease", "r0"]:
        return set()
    if parts[0] in ("policy", "strategy", "outbreak") and "variant" not in parts and "imports" not in parts:
        return {_MEASURES}
    if parts[0] in (*_NO_BEARING_ON_R0, "outbreak"):
        return {_RELAY}
    return {_RELAY, _RESOLVE, *[_REBUILD] * (parts[0] in ("world", "mobility", "scale"))}


def bears_on_r0(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if _RESOLVE in _reach(key)]


def rebuilds(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if _REBUILD in _reach(key)]


class Rates(NamedTuple):
    """How R0 becomes a transmissibility. Solving takes as long as many runs."""

    own: float  # under the scenario's own values
    curve: tuple[list[float], list[float]] | None = None  # values of R0, and the transmissibility of each
    # Whether what the curve does not cover is solved roughly, and anew for each run. The error of solving
    # is then part of the chance between runs, and cannot pass for the effect of a key.
    by_run: bool = False


def nodes(low: float, high: float) -> list[float]:
    """The values of R0 to solve for, so that those between can be read off a line."""
    low, high = max(low, LEAST_R0), max(high, LEAST_R0)
    count = 1 + int(np.ceil(np.log(high / low) / np.log(_NODE_RATIO)))
    return [float(r0) for r0 in np.geomspace(low, high, count)]


class _Memo:
    """The latest values. Threads that ask for one at the same time share the work."""

    def __init__(self, size: int) -> None:
        self._size, self._lock, self._kept = size, threading.Lock(), OrderedDict[str, Future[Any]]()

    def get(self, key: object, make: Callable[[], T]) -> T:
        mine = Future[T]()
        with self._lock:
            found: Future[T] = self._kept.setdefault(repr(key), mine)
            self._kept.move_to_end(repr(key))
            if len(self._kept) > self._size:
                self._kept.popitem(last=False)
        if found is mine:
            try:
                mine.set_result(make())
            except BaseException as error:
                mine.set_exception(error)
        return found.result()


class StudyFactory:
    def __init__(self, scenario: Scenario, stored: Stored, study: AnyStudy) -> None:
        self.scenario, self.stored, self.study = scenario, stored, study
        self._worlds, self._studies, self._solved = _Memo(2), _Memo(2), _Memo(100_000)

    def at(self, values: Values, run: int, rates: Rates) -> tuple[Scenario, AnyStudy]:
        def those(reach: int) -> dict[str, Any]:
            return {key: value for key, value in values.items() if reach in _reach(key)}

        scenario, study = with_values(self.scenario, values), self.study
        if deep := those(_RELAY):
            # Groups take their rates from the individuals, so those too depend on the disease and routes.
            built = those(_RESOLVE if scenario.scale == "groups" else _REBUILD)
            study = self._studies.get(
                deep, lambda: build_study(with_values(self.scenario, deep), self._world(built))
            )
        if those(_MEASURES):
            memory.hold_seeds(
                scenario, len(study.world.people.age) if study.heads is None else int(study.heads.sum())
            )
            study = study.under(scenario)
        return scenario, study.at(self._transmissibility(scenario, study, those(_RESOLVE), run, rates))

    def _world(self, values: Values) -> Stored:
        if not values:
            return self.stored
        scenario = with_values(self.scenario, values)
        return self._worlds.get(values, lambda: world_for(scenario, input_hashes(scenario), keep=False))

    def _transmissibility(
        self, scenario: Scenario, study: AnyStudy, values: Values, run: int, rates: Rates
    ) -> float:
        r0 = scenario.disease.r0
        if r0 is None:
            return scenario.disease.transmissibility or 0.0
        if rates.curve and not values:
            known, found = np.array(rates.curve)
            return float(
                r0 * np.exp(np.interp(np.log(max(r0, LEAST_R0)), np.log(known), np.log(found / known)))
            )
        if r0 == self.scenario.disease.r0 and not values:
            return rates.own
        seed = int(stream(scenario.seed, "solve", run)) if rates.by_run else world_seed(scenario)
        try:
            return self._solved.get(
                (values, r0, seed), lambda: study.solve(r0, seed, rates.by_run)
            ).transmissibility
        except SettingError as error:
            raise SettingError(f"{error}" + f" That is with {spelled(values)}." * bool(values)) from None


def solved(factory: StudyFactory, r0: float) -> float:
    return factory.study.solve(r0, world_seed(factory.scenario)).transmissibility
