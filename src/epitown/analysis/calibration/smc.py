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

# A generation's population is the particles that it accepts.
_POPULATION_SHARE = 0.04  # of the budget
_LEAST_POPULATION = 16
_MOST_POPULATION = 2000
_THRESHOLD_QUANTILE = 0.4  # of a generation's distances, which gives the threshold of the next
_LEAST_BATCH = 16
_MOST_DRAWS_EACH = 500  # from a proposal, for each valid point that is wanted


class Sample(NamedTuple):
    """The outcome of inference. Each array has a row for each simulation."""

    levels: Array  # by simulation and key
    distance: Array
    generation: Array
    weight: Array  # in the posterior; 0 for those that are not accepted, which is most
    thresholds: list[float]  # of the generations after the first


@contextmanager
def _seeded(*names: object) -> Iterator[None]:
    """Seeds NumPy's shared generator for a while, since pyABC draws from it."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(int(stream(*names)) % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


@contextmanager
def _quiet_log() -> Iterator[None]:
    log = logging.getLogger("ABC")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


class _BatchSampler(pyabc.sampler.Sampler):  # type: ignore[misc]
    """Simulates proposals in batches, and keeps every one.

    The size of a batch never depends on the workers, so neither does the result.
    """

    def __init__(
        self,
        names: list[str],
        budget: int,
        seed: int,
        is_valid: Callable[[Array], bool],
        distances: Callable[[Array], Array],
    ) -> None:
        super().__init__()
        self._names = names
        self._budget = budget
        self._seed = seed
        self._is_valid = is_valid
        self._distances = distances
        # By simulation:
        self.levels = np.empty((0, len(names)))
        self.distance = np.empty(0)
        self.generation = np.empty(0, int)
        # By generation. The first has no threshold, and its proposal is the prior.
        self.thresholds: list[float] = []
        self._proposals: list[Any] = []
        self._draw_counts: list[int] = []  # with the draws that fell outside the prior

    def sample_until_n_accepted(self, n: int, simulate_one: Any, t: int, *, ana_vars: Any, **_: Any) -> Any:
        """pyABC calls this, with these names, for the `n` particles of generation `t`."""
        threshold = ana_vars.eps(t)
        if t == 0:
            self._proposals.append(None)
        else:
            self._proposals.append(deepcopy(ana_vars.transitions[0]))
            self.thresholds.append(float(threshold))
        self._draw_counts.append(0)

        first_row = len(self.distance)
        self._fill_generation(t, n, threshold)
        accepted = first_row + np.flatnonzero(self.distance[first_row:] <= threshold)[:n]
        sample = self._create_empty_sample()
        for row, density in zip(accepted, self._density(t, self.levels[accepted]), strict=True):
            parameter = pyabc.Parameter(dict(zip(self._names, self.levels[row], strict=True)))
            distance = float(self.distance[row])
            sample.append(
                pyabc.Particle(m=0, parameter=parameter, weight=1 / density, sum_stat={}, distance=distance)
            )
        self.nr_evaluations_ = len(self.distance) - first_row
        sample.ok = len(accepted) == n and self._budget_left() > 0  # pyABC stops when it is false
        return sample

    def importance_weights(self, rows: Array) -> Array:
        """The prior's density, which is 1, over that of the mixture of all proposals. They are not scaled."""
        mixture = sum(
            count * self._density(generation, self.levels[rows])
            for generation, count in enumerate(self._draw_counts)
        )
        return np.asarray(1 / mixture)

    def _budget_left(self) -> int:
        return self._budget - len(self.distance)

    def _fill_generation(self, generation: int, population: int, threshold: float) -> None:
        """Simulates batches until that many lie within the threshold, or the budget is spent."""
        first_row = len(self.distance)
        while self._budget_left():
            distances = self.distance[first_row:]
            accepted = int((distances <= threshold).sum())
            if accepted >= population:
                break
            acceptance_rate = (accepted + 1) / (len(distances) + 1)
            needed = math.ceil((population - accepted) / acceptance_rate)
            self._simulate(generation, min(max(needed, _LEAST_BATCH), 3 * population, self._budget_left()))

    def _density(self, generation: int, levels: Array) -> Array:
        """The density of a generation's proposal at some points."""
        if generation == 0 or not len(levels):
            return np.ones(len(levels))
        return np.atleast_1d(self._proposals[generation].pdf(pd.DataFrame(levels, columns=self._names)))

    def _proposed(self, generation: int, count: int) -> Iterator[Array]:
        """Points from a generation's proposal, drawn `count` at a time."""
        for attempt in range(_MOST_DRAWS_EACH):
            stream_names = (self._seed, "proposals", len(self.distance), attempt)
            if generation == 0:
                points = generator(*stream_names).random((count, len(self._names)))
            else:
                with _seeded(*stream_names):
                    points = self._proposals[generation].rvs(count)[self._names].to_numpy()
            yield from points
        raise SettingError("calibrate.vary: hardly any of its values can go together. Narrow the ranges.")

    def _simulate(self, generation: int, count: int) -> None:
        batch: list[Array] = []
        proposed = self._proposed(generation, count)
        while len(batch) < count:
            levels = next(proposed)
            self._draw_counts[generation] += 1
            is_within_prior = (levels >= 0).all() and (levels <= 1).all()
            if is_within_prior and self._is_valid(levels):
                batch.append(levels)
        # Outbreaks that die out all lie equally far, and a threshold could not fall past such a tie.
        jitter = 1e-9 * generator(self._seed, "ties", len(self.distance)).random(count)
        self.distance = np.append(self.distance, self._distances(np.array(batch)) + jitter)
        self.levels = np.vstack([self.levels, *batch])
        self.generation = np.append(self.generation, np.full(count, generation))


def infer(
    keys: int, budget: int, seed: int, is_valid: Callable[[Array], bool], distances: Callable[[Array], Array]
) -> Sample:
    """Samples the posterior of that many keys, with `budget` simulations.

    `is_valid` says whether a point's values can go together. `distances` simulates a batch of points, and
    says how far each falls from the data.
    """
    names = [f"key{i:02d}" for i in range(keys)]
    population = int(np.clip(_POPULATION_SHARE * budget, _LEAST_POPULATION, _MOST_POPULATION))
    sampler = _BatchSampler(names, budget, seed, is_valid, distances)
    with _quiet_log():
        _run_generations(sampler, names, max(population, min(2 * keys, budget // 2)))
    weight = _posterior_weights(sampler, budget, population)
    return Sample(sampler.levels, sampler.distance, sampler.generation, weight, sampler.thresholds)


def _run_generations(sampler: _BatchSampler, names: list[str], population: int) -> None:
    # Among many keys, a narrow proposal would leave a few draws with all the weight.
    widening = np.clip(len(names) / 5, 1, 2)
    abc = pyabc.ABCSMC(
        lambda _: {},  # the sampler does the simulating
        pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names}),
        pyabc.NoDistance(),
        population_size=population,
        transitions=pyabc.MultivariateNormalTransition(scaling=widening**2),
        eps=pyabc.QuantileEpsilon(math.inf, alpha=_THRESHOLD_QUANTILE, weighted=False),
        sampler=sampler,
    )
    # In memory, its database would stay open until some other thread collects it, which SQLite forbids.
    with tempfile.TemporaryDirectory(prefix="epitown-") as folder, warnings.catch_warnings():
        abc.new(pyabc.create_sqlite_db_id(folder))
        warnings.filterwarnings("ignore", module="pyabc")  # it subtracts the first threshold from itself
        abc.run()


def _posterior_weights(sampler: _BatchSampler, budget: int, population: int) -> Array:
    """Accepts the fewest of the nearest simulations whose effective sample size is that of a generation."""
    nearest = np.argsort(sampler.distance)[: max(budget // 4, population)]
    importance = sampler.importance_weights(nearest)
    accepted = min(population, len(nearest))
    while accepted < len(nearest) and effective_size(importance[:accepted]) < population:
        accepted += 1
    weights = np.zeros(budget)
    weights[nearest[:accepted]] = importance[:accepted] / importance[:accepted].sum()
    return weights
