"""A stored scenario is already resolved: nothing of today's presets or defaults may enter it."""

import json

import pytest
from damaging import SAMPLES, OpenCheckpoint
from helpers import scenario

import epitown
from epitown import presets
from epitown.core.settings import files_in
from epitown.scenario.files import changed, resolved
from epitown.stored import scenarios

WHAT_TO_DO = """Scenarios that were stored earlier lack these keys: {keys}.
Append a migration to FORMAT in src/epitown/stored/scenarios.py that gives each the value under which those
scenarios behave as they did. That is often not the key's default. Do not edit the samples."""


def stored_records():
    """Between them, they have every table, mobility model and policy of each release."""
    records = [json.loads(path.read_bytes()) for path in sorted(SAMPLES.parent.rglob("manifest.json"))]
    for path in sorted(SAMPLES.parent.glob("scenarios-*.jsonl")):
        records += map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return [scenarios.upgraded(record, "sample") for record in records]


def test_every_key_of_today_has_a_value_in_every_stored_scenario():
    lacking = set()
    for record in stored_records():
        lacking.update(scenarios.defaulted_keys(resolved(epitown.Scenario, record["scenario"])))
    assert not lacking, WHAT_TO_DO.format(keys=", ".join(sorted(lacking)))


def test_a_key_that_is_lacking_is_noticed_in_any_table_mobility_model_or_policy():
    keys = OpenCheckpoint("cov-abm").record["scenario"]
    del keys["care"]
    del keys["mobility"]["people_per_vehicle"]
    del keys["strategy"]["response"][3]["doses"][0]["against_severity"]
    del keys["strategy"]["response"][2]["intake"]
    assert {
        "care",
        "mobility.people_per_vehicle",
        "strategy.response[2].intake",
        "strategy.response[3].doses[0].against_severity",
    } <= set(scenarios.defaulted_keys(resolved(epitown.Scenario, keys)))


def test_restoring_changes_no_value():
    for record in stored_records():
        scenarios.check_keys(record["scenario"])
        restored = scenarios.restore(record["scenario"])
        if not files_in(restored):  # a path is made absolute
            assert restored.model_dump(mode="json") == record["scenario"]


@pytest.fixture
def later_presets(monkeypatch):
    """Presets with more in every table that a scenario's keys would merge with."""
    read = presets.read

    def read_later(folder, name, key):
        keys = read(folder, name, key)
        if folder == presets.SCENARIOS:
            keys["strategy"] = {"later": [{"kind": "masks"}]}
            keys["policy_defaults"] = {"masks": {"compliance": 0.1}, "stay_home": {"compliance": 0.1}}
            keys["disease"] = keys["disease"] | {"variants": {"later": {}}}
        return keys

    monkeypatch.setattr(presets, "read", read_later)
    assert "later" in epitown.Scenario().strategy


@pytest.mark.usefixtures("later_presets")
def test_what_a_preset_gains_stays_out_of_a_checkpoint_and_its_forks():
    stored = scenarios.upgraded(OpenCheckpoint("comokit").record, "sample")["scenario"]
    loaded = epitown.Simulation.load(SAMPLES / "presets" / "comokit.zip")
    assert loaded.scenario.model_dump(mode="json") == stored

    fork = loaded.fork([{"kind": "masks"}, {"kind": "stay_home"}]).scenario
    assert fork.model_dump(mode="json") | {"strategy": None} == stored | {"strategy": None}
    assert list(fork.strategy) == ["fork"]
    masks, stay_home = fork.strategy["fork"][-1].policies
    assert masks.intake == stored["policy_defaults"]["masks"]["intake"] != type(masks)().intake
    assert masks.compliance == stay_home.compliance == 1


def test_a_checkpoint_opens_though_its_preset_is_gone(monkeypatch):
    monkeypatch.setattr(presets, "names", lambda folder: [])
    assert epitown.Simulation.load(SAMPLES / "presets" / "town.zip").fork().finish().is_over


def test_a_subclass_survives_a_change():
    class Labelled(epitown.Scenario):
        label: str = ""

    copy = changed(Labelled(label="mine"), {"runs": 3})
    assert (type(copy), copy.label, copy.runs) == (Labelled, "mine", 3)


def test_a_change_is_still_validated():
    with pytest.raises(epitown.InputError, match="runs: must be at least 1"):
        changed(scenario(), {"runs": 0})
