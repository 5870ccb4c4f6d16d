"""ABC-SMC with pyABC, on a fixed budget of simulations that are run in batches.

It works on each key's level within its prior, so the prior is uniform on a unit cube. pyABC chooses each
generation's threshold and proposal. The final sample is then taken from all generations at once, weighted as
draws from the mixture of their proposals (Cornuet et al. 2012), so that no simulation is wasted.
"""

import logging
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyabc

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import generator, stream
from epitown.core.weighted import effective_size

_POPULATION_SHARE, _LEAST_POPULATION, _MOST_POPULATION = 0.04, 16, 2000
_KEPT_SHARE, _LEAST_BATCH, _MOST_DRAWS_EACH = 0.4, 16, 500


class Sample(NamedTuple):
    """A row for each simulation."""

    levels: Array
    distance: Array
    generation: Array
    weight: Array  # 0 for most
    thresholds: list[float]  # of the generations after the first


@contextmanager
def _seeded(*names: object) -> Iterator[None]:
    """pyABC draws from NumPy's shared generator."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(int(stream(*names)) % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


class _Batches(pyabc.sampler.Sampler):  # type: ignore[misc]
    """The size of a batch never depends on the workers, so neither does the result."""

    def __init__(
        self,
        names: list[str],
        budget: int,
        seed: int,
        is_valid: Callable[[Array], bool],
        distances: Callable[[Array], Array],
    ) -> None:
        super().__init__()
        self._names, self._budget, self._seed, self._is_valid, self._distances = (
            names,
            budget,
            seed,
            is_valid,
            distances,
        )
        self.levels, self.distance, self.generation = np.empty((0, len(names))), np.empty(0), np.empty(0, int)
        self.thresholds: list[float] = []
        self._proposals: list[Any] = []
        self._drawn: list[int] = []  # from each, with those that fell outside the prior

    def sample_until_n_accepted(self, n: int, simulate_one: Any, t: int, *, ana_vars: Any, **_: Any) -> Any:
        threshold, first, sample = ana_vars.eps(t), len(self.distance), self._create_empty_sample()
        self._proposals.append(deepcopy(ana_vars.transitions[0]) if t else None)
        self._drawn.append(0)
        self.thresholds += [float(threshold)] * bool(t)
        while (room := self._budget - len(self.distance)) and (
            found := int((self.distance[first:] <= threshold).sum())
        ) < n:
            rate = (found + 1) / (len(self.distance) - first + 1)
            self._simulate(t, min(max(math.ceil((n - found) / rate), _LEAST_BATCH), 3 * n, room))
        rows = first + np.flatnonzero(self.distance[first:] <= threshold)[:n]
        for row, density in zip(rows, self._density(t, self.levels[rows]), strict=True):
            levels, distance = (
                dict(zip(self._names, self.levels[row], strict=True)),
                float(self.distance[row]),
            )
            sample.append(pyabc.Particle(0, pyabc.Parameter(levels), 1 / density, {}, distance))
        self.nr_evaluations_, sample.ok = len(self.distance) - first, len(rows) == n and bool(room)
        return sample

    def weights(self, rows: Array) -> Array:
        return np.asarray(
            1 / sum(drawn * self._density(t, self.levels[rows]) for t, drawn in enumerate(self._drawn))
        )

    def _density(self, t: int, levels: Array) -> Array:
        if not (t and len(levels)):
            return np.ones(len(levels))
        return np.atleast_1d(self._proposals[t].pdf(pd.DataFrame(levels, columns=self._names)))

    def _draws(self, t: int, count: int) -> Iterator[Array]:
        for attempt in range(_MOST_DRAWS_EACH):
            with _seeded(*(names := (self._seed, "proposals", len(self.distance), attempt))):
                some = (
                    self._proposals[t].rvs(count)[self._names].to_numpy()
                    if t
                    else generator(*names).random((count, len(self._names)))
                )
            yield from some
        raise SettingError("calibrate.vary: hardly any of its values can go together. Narrow the ranges.")

    def _simulate(self, t: int, count: int) -> None:
        batch, draws = list[Array](), self._draws(t, count)
        while len(batch) < count:
            self._drawn[t] += 1
            if ((levels := next(draws)) >= 0).all() and (levels <= 1).all() and self._is_valid(levels):
                batch.append(levels)
        # Outbreaks that die out all lie equally far, and a threshold could not fall past such a tie.
        jitter = 1e-9 * generator(self._seed, "ties", len(self.distance)).random(count)
        self.distance = np.append(self.distance, self._distances(np.array(batch)) + jitter)
        self.levels, self.generation = (
            np.vstack([self.levels, *batch]),
            np.append(self.generation, [t] * count),
        )


def infer(
    keys: int, budget: int, seed: int, is_valid: Callable[[Array], bool], distances: Callable[[Array], Array]
) -> Sample:
    """`distances` simulates a batch of points, and says how far each falls from the data."""
    names, size = (
        [f"key{i:02d}" for i in range(keys)],
        int(np.clip(_POPULATION_SHARE * budget, _LEAST_POPULATION, _MOST_POPULATION)),
    )
    sampler, log = _Batches(names, budget, seed, is_valid, distances), logging.getLogger("ABC")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        abc = pyabc.ABCSMC(
            lambda _: {},  # the sampler does the simulating
            pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names}),
            pyabc.NoDistance(),
            population_size=max(size, min(2 * keys, budget // 2)),
            # Among many keys, a narrow proposal would leave a few draws with all the weight.
            transitions=pyabc.MultivariateNormalTransition(scaling=np.clip(keys / 5, 1, 2) ** 2),
            eps=pyabc.QuantileEpsilon(math.inf, alpha=_KEPT_SHARE, weighted=False),
            sampler=sampler,
        )
        # In memory, its database would stay open until some other thread collects it, which SQLite forbids.
        with tempfile.TemporaryDirectory(prefix="epitown-") as folder, warnings.catch_warnings():
            abc.new(pyabc.create_sqlite_db_id(folder))
            warnings.filterwarnings("ignore", module="pyabc")  # it subtracts the first threshold from itself
            abc.run()
    finally:
        log.setLevel(level)
    # The fewest of the nearest that are worth as much as a generation.
    nearest = np.argsort(sampler.distance)[: max(budget // 4, size)]
    weights, weight = sampler.weights(nearest), np.zeros(budget)
    kept = next((n for n in range(size, len(nearest)) if effective_size(weights[:n]) >= size), len(nearest))
    weight[nearest[:kept]] = weights[:kept] / weights[:kept].sum()
    return Sample(sampler.levels, sampler.distance, sampler.generation, weight, sampler.thresholds)
