"""Stepping, saving, loading and forking one run."""

from typing import Literal

import macro
import numpy as np
import pandas as pd
import pytest
from helpers import of, scenario

import epitown
from epitown import presets

RESPONSE = [
    {"kind": "test", "per_day": 30, "eligible": "everyone"},
    {"kind": "isolate_positive"},
    {"kind": "stay_home", "tolerance": 0.5, "trigger": {"watch": "reported", "on_at": 2}, "for_days": 2},
    {"kind": "vaccinate", "per_day": 20, "delay_days": 1, "doses": [{"against_infection": 0.8}]},
]


def same(one, other):
    pd.testing.assert_frame_equal(one, other, check_dtype=False, check_exact=True)


def as_run(table, strategy, run):
    return of(table[table["run"] == run], strategy).drop(columns="run")


@pytest.mark.parametrize("infected", [40, 0])
@pytest.mark.parametrize("preset", presets.names(presets.SCENARIOS))
def test_saving_and_loading_at_a_random_hour_gives_the_unbroken_run(tmp_path, preset, infected):
    keys = {
        "preset": preset,
        "days": 8,
        "runs": 1,
        "world": {"people": 600},
        "outbreak": {"infected": infected},
    }
    study = epitown.Scenario(**keys, strategy={"response": RESPONSE}, disease={"transmissibility": 0.3})
    hours = np.random.default_rng([len(preset), infected]).integers(1, 90, 2).tolist()
    first = epitown.Simulation(study, "response", quiet=True).step(hours=hours[0])
    seen = first.daily, first.states  # looking changes nothing
    loaded = epitown.Simulation.load(first.step(hours=hours[1]).save(tmp_path / "saved.zip"))
    assert loaded.hour == sum(hours) and len(seen[0]) == hours[0] // 24
    same(loaded.states, first.states)
    whole = epitown.run(study, quiet=True)
    assert (whole.daily["new_infections"].sum() > 2 * infected) == bool(infected)
    for simulation in (first.finish(), loaded.finish()):
        assert simulation.is_over
        same(simulation.daily, as_run(whole.daily, "response", 0))
        if study.scale == "people":
            same(simulation.infections, as_run(whole.infections, "response", 0))


@pytest.mark.parametrize("scale", ["people", "groups"])
def test_a_fork_shares_the_past_and_its_scenario_repeats_it(scale):
    masks = {"masks": [{"kind": "masks", "compliance": 0.5}]}
    first = epitown.Simulation(
        scenario(days=40, scale=scale, outbreak={"infected": 50}, strategy=masks), "masks", 2, quiet=True
    )
    first.step(days=9, hours=5)
    lockdown, lifted = (
        first.fork([{"kind": "stay_home", "for_days": 10}]),
        first.fork(keep=False, name="lifted"),
    )
    for fork in (lockdown, lifted):
        same(fork.states, first.states)
    tables = [one.finish().daily.drop(columns="onward_infections") for one in (lockdown, first, lifted)]
    assert all(table[:10].equals(tables[1][:10]) for table in tables)
    assert list(np.flatnonzero(tables[0]["activity_hours_lost"])) == list(range(10, 20))
    infections = [table["new_infections"].sum() for table in tables]
    assert infections[0] < infections[1] < infections[2]
    same(lockdown.daily, as_run(epitown.run(lockdown.scenario, quiet=True).daily, "fork", 2))


def test_a_checkpoint_needs_none_of_its_input_files(tmp_path):
    (tmp_path / "imports.csv").write_text("date,cases\n2022-02-20,500\n")
    study = epitown.Scenario(
        world=macro.dataset(tmp_path), days=10, outbreak={"imports": [{"file": tmp_path / "imports.csv"}]}
    )
    first = epitown.Simulation(study, quiet=True).step(days=3)
    first.save(tmp_path / "saved.zip")
    (tmp_path / "imports.csv").write_text("date,cases\n2022-02-15,9\n")
    with pytest.raises(epitown.InputError, match="has changed since"):
        first.fork()
    (tmp_path / "imports.csv").unlink()
    (tmp_path / "region").rename(tmp_path / "gone")
    again = epitown.Simulation.load(
        epitown.Simulation.load(tmp_path / "saved.zip").save(tmp_path / "again.zip")
    )
    same(again.finish().daily, first.finish().daily)
    assert again.daily["introduced"][6] == 500


def test_a_step_that_is_cut_off_or_of_no_length_changes_nothing(monkeypatch):
    whole, broken = (
        epitown.Simulation(scenario(days=20), quiet=True).step(days=3).step(days=0) for _ in range(2)
    )
    engine = broken._history._stepped

    step_to = engine._step_to

    def cut_off(until):
        step_to(until - 100)
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "_step_to", cut_off)
    with pytest.raises(KeyboardInterrupt):
        broken.finish()
    assert broken.hour == 72
    same(broken.states, whole.states)
    same(broken.finish().infections, whole.finish().infections)


class Curfew(epitown.Policy):
    kind: Literal["curfew"] = "curfew"

    def effects(self, today):
        return [epitown.Forbid(activities=["leisure"])]


class Idle(Curfew):
    def effects(self, today):
        return []


def test_a_checkpoint_holds_no_code_and_says_so_when_other_code_goes_on_from_it(tmp_path, capsys):
    first = epitown.Simulation(scenario(days=10, policy=[Curfew()]), quiet=True).step(days=6)
    path = first.save(tmp_path / "saved.zip")
    with pytest.raises(epitown.InputError, match="holds no code"):
        epitown.Simulation.load(path)
    other = epitown.Simulation.load(path, [Idle])
    assert "the stored past is kept exactly" in capsys.readouterr().err
    same(other.daily, first.daily)
    assert list(other.finish().daily["activity_hours_lost"] > 0) == [True] * 6 + [False] * 4
    same(epitown.Simulation.load(path, [Curfew]).finish().daily, first.finish().daily)
    assert capsys.readouterr().err == ""
