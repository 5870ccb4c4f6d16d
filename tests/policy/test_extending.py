import shutil
from typing import Literal

import numpy as np
import pytest
from helpers import ROOT, command, lost_hours, of, run, scenario, timetable, town_of

import epitown
from epitown.mobility.plans import SCHOOL
from epitown.scenario.files import read_scenario


def test_the_example_adds_a_policy_and_a_quantity_and_its_results_open_without_it(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "own")
    done = command(
        "run",
        tmp_path / "own" / "own-parts.toml",
        "--out",
        tmp_path / "out",
        "--runs",
        2,
        "--set",
        "world.people=2000",
    )
    assert done.returncode == 0, done.stderr
    shutil.rmtree(tmp_path / "own")
    results = epitown.load(tmp_path / "out")
    cases = (
        of(results.infections, "rota")
        .merge(results.residents, on="person")
        .query("place_type == 'school' and time >= 14")
    )
    assert len(cases) > 20
    assert (cases["household"] % 3 == cases["time"] // 7 % 3).all()
    assert 0 < results.daily["children_ill"].sum() < 0.3 * results.daily["symptomatic"].sum()
    page = results.report().read_text(encoding="utf-8")
    assert "School in 3 teams" in page and "Children ill" in page


class Shut(epitown.Policy):
    kind: Literal["shut"] = "shut"

    def effects(self, today):
        return [epitown.Forbid(activities=["school"])] if today.date.weekday() == 1 else []


def everyone_ill(today):
    return today.truly("infectious", "ward", "icu").sum()


def test_parts_given_in_code_take_the_modifiers():
    policy = Shut(who={"ages": [6, 9]}, from_day=2)
    results = epitown.run(scenario(days=10, policy=[policy], record=[everyone_ill]), runs=1, quiet=True)
    town = town_of(scenario())
    tuesday = timetable(town.plans)[1][24:48, np.isin(town.world.people.age, range(6, 10))]
    assert list(lost_hours(results)) == [0] * 8 + [(tuesday == SCHOOL).sum(), 0]
    assert (results.daily["everyone_ill"] == results.daily["infectious"]).all()


@pytest.mark.parametrize(
    ("code", "keys", "message"),
    [
        ("x = 1\ny = z\n", "", r"mine\.py, line 2: NameError"),
        ("def total(today): return 1", 'record = ["totl"]', 'Did you mean "total"'),
        ("def dead(today): return 1", 'record = ["dead"]', "another name"),
    ],
)
def test_a_faulty_plugin_is_named(tmp_path, code, keys, message):
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "study.toml").write_text(f'plugins = ["mine.py"]\n{keys}')
    with pytest.raises(epitown.InputError, match=message):
        read_scenario(tmp_path / "study.toml")


def test_a_factor_above_one_or_a_quantity_that_is_no_number_is_refused():
    with pytest.raises(epitown.InputError, match="from 0 to 1"):
        epitown.Scale(emission=2)

    def ages(today):
        return today.residents["age"]

    with pytest.raises(epitown.InputError, match="one number"):
        run(record=[ages])


class Spreading(epitown.Policy):
    kind: Literal["spreading"] = "spreading"

    def effects(self, today):
        shut = today.memory.setdefault("shut", np.zeros(len(today.places), bool))
        shut[:] = today.day >= 2
        return [epitown.Forbid(people=today.residents["age"] < 18, places=shut)]


def test_a_mask_can_be_a_pandas_column_or_be_changed_from_day_to_day():
    assert list(lost_hours(run(days=4, policy=[Spreading()])) > 0) == [False, False, True, True]


def test_history_gives_the_days_before_this_one():
    def reported_before(today):
        return today.history("reported").sum()

    daily = run(runs=1, policy=[{"kind": "test", "per_day": 20}], record=[reported_before]).daily
    assert daily["reported"].sum() > 100
    assert list(daily["reported_before"]) == list(daily["reported"].cumsum().shift(fill_value=0))
