"""The indicators, against hand-worked values and the table of infections."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import of, run

from epitown.results.indicators import indicators


def test_each_indicator_follows_its_formula():
    daily = pd.DataFrame(
        {
            "new_infections": [10, 20, 30, 40],
            "introduced": [10, 0, 0, 0],
            "new_infectors": [0, 8, 12, 20],
            "confirmed": [0, 2, 6, 2],
            "susceptible": [90, 70, 40, 0],
            "latent": [10, 15, 10, 10],
            "infectious": [0, 15, 30, 20],
            "recovered": [0, 0, 16, 65],
            "dead": [0, 0, 4, 5],
        }
    ).assign(strategy="baseline", run=0, day=range(4), date=0, reinfections=0, ward=3, icu=1)
    found = indicators(daily, 100)
    expected = {
        "r_attack": math.log(0.9 / 0.4) / 0.6,
        "r_tracing": 50 / 20,
        "doubling_days": math.log(2) / math.log(40 / 30),
        "ifr": 4 / 60,
        "cfr": 4 / 8,
        "immune_share": 16 / 96,
        "ward_demand": 3,
        "icu_demand": 1,
    }
    assert dict(found.loc[2, list(expected)]) == pytest.approx(expected)
    assert found.loc[0, ["r_tracing", "doubling_days", "cfr"]].isna().all()
    assert found.loc[3, ["r_attack", "doubling_days"]].isna().all(), "nobody is left, and cases fall"


def test_a_towns_indicators_agree_with_its_infections():
    tests = [{"kind": "test", "eligible": "everyone", "per_day": 2000, "sensitivity": 1, "delay_days": 0}]
    tests[0]["again_after_days"] = 1
    results = run(days=200, runs=1, outbreak={"immune": 0.2}, strategy={"tested": tests})
    last, cases = (
        results.indicators.query("day == 199").set_index("strategy"),
        of(results.infections, "baseline"),
    )
    assert last["r_tracing"]["baseline"] == pytest.approx(cases["infector"].value_counts().mean())
    left = of(results.daily, "baseline")["susceptible"].iloc[-1]
    at_first = left + len(cases)
    assert at_first == pytest.approx(1600, abs=60) and len(cases) > 300
    assert last["r_attack"]["baseline"] == pytest.approx(2000 * np.log((at_first - 10) / left) / len(cases))
    assert last["cfr"]["tested"] == pytest.approx(last["ifr"]["tested"]), "daily tests of all find every case"
    assert last["cfr"]["baseline"] > 3 * last["ifr"]["baseline"] > 0
