"""A mobility model, a route and a daily component, each in one file of `toys`, need no edit to the engine.

All that a new part needs besides is its line in the scenario's schema, for which a subclass stands in here.
"""

import html

import numpy as np
import pytest
from helpers import couples, stages
from toys.market import Market
from toys.shared_cup import SharedCup
from toys.spillover import Spillover

import epitown
from epitown.transmission.settings import Routes


class RoutesWithCup(Routes):
    cup: SharedCup | None = None


class WithToys(epitown.Scenario):
    routes: RoutesWithCup
    spillover: Spillover | None = None


class AtMarket(WithToys):
    mobility: Market


def disease(infectious_days, transmissibility):
    states = stages({"role": "latent", "days": 1}, {"role": "infectious", "days": infectious_days})
    return {"states": states, "transmissibility": transmissibility}


def test_a_toy_mobility_model_sets_where_people_go_and_what_a_closure_costs():
    study = AtMarket(
        days=12,
        runs=1,
        world={"people": 500},
        mobility={"kind": "market", "hours": 3},
        disease=disease(5, 0.1),
        strategy={"closed": [{"kind": "close", "place_types": ["shop"], "from_day": 4}]},
    )
    results = epitown.run(study, quiet=True)
    daily = results.daily.set_index("strategy")
    assert list(daily.loc["baseline", "shopping_hours"]) == [3 * 500] * 12
    assert list(daily.loc["closed", "activity_hours_lost"]) == [0] * 4 + [3 * 500] * 8
    away = results.infections.dropna(subset="place").query("place_type != 'home'")
    assert len(away) > 20 and away["place"].nunique() == 1 and set(away["place_type"]) == {"shop"}
    assert away.query("strategy == 'closed'")["time"].max() < 4


def test_a_toy_route_infects_with_the_chance_worked_by_hand_and_policies_reach_it(tmp_path):
    keys = couples(tmp_path, 4000)
    del keys["people"]
    keys["routes"] = {"ties": False, "mixing": False, "air": False, "cup": {"chance": 0.4}}
    halved = [{"kind": "precautions", "intake": 0.5}]
    study = WithToys(
        **keys,
        days=8,
        runs=1,
        disease=disease(4, 0.5),
        outbreak={"infected": 1500},
        strategy={"halved": halved},
    )
    infections = epitown.run(study, quiet=True).infections
    for strategy, daily_chance in (("baseline", 0.2), ("halved", 0.1)):
        cases = infections[infections["strategy"] == strategy]
        seeds = cases.loc[cases["route"] == "seed", "person"].to_numpy()
        at_risk = np.count_nonzero(~np.isin(seeds ^ 1, seeds))
        expected = 1 - (1 - daily_chance) ** 4
        error = np.sqrt(expected * (1 - expected) / at_risk)
        assert (cases["route"] == "cup").sum() / at_risk == pytest.approx(expected, abs=3.5 * error)
        assert set(cases.loc[cases["route"] == "cup", "time"] % 1) == {0.5}


@pytest.mark.parametrize("preset", ["town", "humat", "zonal"])
def test_a_toy_component_acts_each_midnight_under_weekly_daily_and_continuous_mobility(preset):
    study = WithToys(
        preset=preset,
        days=10,
        world={"people": 300},
        disease={"transmissibility": 0},
        outbreak={"infected": 0},
        spillover={"every_days": 3},
    )
    daily = epitown.Simulation(study, quiet=True).step(hours=100).fork().finish().daily
    assert list(daily["new_infections"]) == list(daily["spillovers"]) == [1, 0, 0] * 3 + [1]


def test_the_report_states_what_each_toy_assumes(tmp_path):
    study = AtMarket(
        days=6,
        runs=1,
        world={"people": 400, "household_sizes": {"2": 1}},
        mobility={"kind": "market"},
        routes={"cup": True},
        disease=disease(3, 0.1),
        spillover={"every_days": 2},
    )
    epitown.run(study, out=tmp_path, quiet=True)
    page = html.unescape(epitown.load(tmp_path).report().read_text(encoding="utf-8"))
    assert "Everyone goes to market for 2 hours a day" in page
    assert "Couples share a cup at noon." in page
    assert "An animal infects someone every 2 days." in page
    assert "People repeat one week" not in page
