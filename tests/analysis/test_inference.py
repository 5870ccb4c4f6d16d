"""The statistics of calibration and sensitivity, against cases with known answers."""

import numpy as np
import pytest
from scipy import stats

from epitown.analysis import indices
from epitown.analysis.calibration import smc
from epitown.analysis.calibration.forecasts import LEVELS, Fitted, interval_score
from epitown.analysis.calibration.observed import Observed, Weeks
from epitown.analysis.sweep import on_frontier
from epitown.scenario.priors import Prior


@pytest.mark.parametrize(
    ("keys", "known"),
    [
        (
            {"distribution": "normal", "mean": 2, "sd": 0.5, "low": 1.5, "high": 4},
            stats.truncnorm(-1, 4, 2, 0.5),
        ),
        ({"distribution": "gamma", "mean": 4, "sd": 2}, stats.gamma(4)),
        (
            {
                "distribution": "lognormal",
                "mean": np.exp(0.125),
                "sd": np.sqrt(np.expm1(0.25) * np.exp(0.25)),
            },
            stats.lognorm(0.5),
        ),
        ({"distribution": "beta", "mean": 0.4, "sd": 0.2}, stats.beta(2, 3)),
        ({"distribution": "loguniform", "low": 1, "high": 100}, stats.loguniform(1, 100)),
    ],
)
def test_priors_are_the_distributions_that_they_name(keys, known):
    levels = np.linspace(0, 1, 11)
    assert known.cdf(Prior(**keys).quantile(levels)) == pytest.approx(levels, abs=0.0011)


def test_a_range_of_whole_numbers_gives_each_the_same_share():
    drawn = Prior(low=3, high=6).quantile((np.arange(400) + 0.5) / 400, is_whole=True)
    assert np.bincount(drawn.astype(int)).tolist() == [0, 0, 0, 100, 100, 100, 100]


def test_the_sampler_gives_the_posterior_of_a_normal_mean_at_a_bound_and_leaves_an_idle_key_open():
    rng, sd, seen = np.random.default_rng(1), 0.1, 0.05

    def distances(levels):
        return np.abs(levels[:, 0] + sd * rng.standard_normal(len(levels)) - seen)

    sample = smc.infer(2, 6000, 1, lambda levels: levels[1] < 0.8, distances)
    # The exact answer at the threshold that was reached.
    grid, reach = np.linspace(0, 1, 2001), sample.distance[sample.weight > 0].max()
    exact = stats.norm.cdf(seen + reach, grid, sd) - stats.norm.cdf(seen - reach, grid, sd)
    mean = np.average(grid, weights=exact)
    spread = np.sqrt(np.average((grid - mean) ** 2, weights=exact))
    found, draws = sample.weight @ sample.levels, 1 / (sample.weight**2).sum()
    assert len(sample.distance) == 6000 and draws >= 240 and reach < sd / 4
    assert (np.abs(found - [mean, 0.4]) < 3 * np.array([spread, 0.8 / 12**0.5]) / draws**0.5).all()
    assert np.sqrt(sample.weight @ (sample.levels - found) ** 2) == pytest.approx(
        [spread, 0.8 / 12**0.5], rel=0.12
    )


def test_the_score_is_that_of_its_definition_by_intervals():
    predicted, seen = stats.norm(10, 3).ppf(LEVELS), np.array([-2, 9, 10, 14.5])
    total = 0.5 * np.abs(seen - predicted[11])
    for i, level in enumerate(LEVELS[:11]):
        alpha, low, high = 2 * level, predicted[i], predicted[-1 - i]
        outside = np.maximum(low - seen, 0) + np.maximum(seen - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    assert interval_score(predicted[:, None], seen) == pytest.approx(total / 11.5)


def test_the_baseline_continues_the_last_week_and_spreads_by_past_changes():
    days = np.repeat(np.eye(7), 7, axis=1)
    observed = Observed(
        False, Weeks(days[:5], np.array([0, 0, 70, 140, 210])), Weeks(days[5:], np.zeros(2)), ""
    )
    predicted = Fitted("dead", observed, np.zeros((1, 49)), np.ones(1), 1).persistence(observed.held_out)
    assert predicted[[0, 11, 22]] == pytest.approx(np.array([[140, 70], [210, 210], [280, 350]]))


def ishigami(levels):
    x = np.pi * (2 * levels.T - 1)
    return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])


@pytest.mark.parametrize(("noise", "shared"), [(0, 0), (3, 0), (3, 0.5)])
def test_sobol_indices_of_the_ishigami_function_with_noise_told_apart(noise, shared):
    """`shared` is how much of the noise the points of a block have in common."""
    rng, points = np.random.default_rng(1), indices.design("sobol", 4, 4096, 1)
    common, own = np.repeat(rng.standard_normal((4096, 2)), 6, axis=0), rng.standard_normal((len(points), 2))
    runs = ishigami(points)[:, None] + noise * (shared**0.5 * common + (1 - shared) ** 0.5 * own)
    first, second, joint = 0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    whole, found = first + second + joint + noise**2, indices.analyse("sobol", points, runs, 1)
    assert found["first"].tolist() == pytest.approx(np.array([first, second, 0, 0]) / whole, abs=0.03)
    assert found["total"].tolist() == pytest.approx(
        np.array([first + joint, second, joint, 0]) / whole, abs=0.03
    )
    assert found["chance"][0] == pytest.approx(noise**2 / whole, abs=0.02)
    assert found["is_clear"].tolist() == [True, True, True, False]


def test_morris_finds_the_slopes_and_what_noise_alone_would_show():
    points = indices.design("morris", 3, 400, 1)
    runs = (points @ [10, -4, 0])[:, None] + np.random.default_rng(1).standard_normal((len(points), 2))
    found = indices.analyse("morris", points, runs, 1)
    assert found["mu"].tolist() == pytest.approx([10, -4, 0], abs=0.25)
    # The gap of two means of two has a variance of 1, over a step of 2/3.
    assert [found["mu_star"][2], *found["chance"]] == pytest.approx([1.5 * np.sqrt(2 / np.pi)] * 4, rel=0.15)
    assert found["is_clear"].tolist() == [True, True, False]


def test_the_frontier_is_what_nothing_beats():
    harm, cost = np.random.default_rng(1).integers(8, size=(2, 60)) + np.array([[1], [-1]]) * (
        np.arange(60) // 4
    )
    beaten = [
        ((harm <= h) & (cost <= c) & ((harm < h) | (cost < c))).any() for h, c in zip(harm, cost, strict=True)
    ]
    assert on_frontier(harm, cost).tolist() == [not one for one in beaten]
