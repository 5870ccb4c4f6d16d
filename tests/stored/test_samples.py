"""What earlier releases stored still opens, and goes on as it did."""

import io

import pandas as pd
import pytest
from damaging import ANALYSES, PRESETS, SAMPLES, copy_of, files_in, members_of
from helpers import of

import epitown
from epitown import presets
from epitown.stored import worlds

EVERY_RUN_HAS = ["daily", "ages", "policies", "places", "residents", "indicators"]


def run_of(table, strategy):
    return of(table, strategy).drop(columns="run")


def assert_goes_on_to(simulation, table, expected):
    """A later release may add columns."""
    pd.testing.assert_frame_equal(getattr(simulation, table)[expected.columns], expected, check_dtype=False)


def test_every_released_preset_has_samples():
    assert {path.stem for path in (SAMPLES / "presets").glob("*.zip")} == set(PRESETS)
    assert set(PRESETS) <= set(presets.names(presets.SCENARIOS))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_presets_results_open_with_every_table_and_a_report(tmp_path, preset):
    folder = copy_of(preset, tmp_path)
    before = files_in(folder)
    results = epitown.load(folder)
    for name in {*EVERY_RUN_HAS, *(path.stem for path in folder.glob("*.parquet"))}:
        assert len(getattr(results, name)), name
    summary = pd.read_csv(folder / "summary.csv")
    assert list(results.compare()["infections"]) == pytest.approx(list(summary["infections"]))
    assert results.plot().data
    assert "vaccine doses" in results.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert files_in(folder) == before


@pytest.mark.parametrize("preset", PRESETS)
def test_a_presets_checkpoint_goes_on_to_its_unbroken_run(tmp_path, preset):
    results = epitown.load(SAMPLES / "presets" / preset)
    loaded = epitown.Simulation.load(SAMPLES / "presets" / f"{preset}.zip")
    assert (loaded.strategy, loaded.hour) == ("response", 8 * 24 + 13)
    saved_again = epitown.Simulation.load(loaded.save(tmp_path / "again.zip"))
    for simulation in (loaded.finish(), saved_again.finish()):
        assert_goes_on_to(simulation, "daily", run_of(results.daily, "response"))
        if simulation.scenario.scale == "people":
            assert_goes_on_to(simulation, "infections", run_of(results.infections, "response"))


@pytest.mark.parametrize("scale", ["people", "groups"])
def test_each_scale_opens_whole_and_goes_on_as_it_did(tmp_path, scale):
    results = epitown.load(SAMPLES / scale)
    summary = pd.read_csv(results.folder / "summary.csv")
    assert list(results.compare()["infections"]) == list(summary["infections"])
    assert summary["infections"].min() > 20
    assert "Masks" in results.report(tmp_path / "report.html").read_text(encoding="utf-8")
    loaded = epitown.Simulation.load(SAMPLES / f"{scale}.zip")
    assert_goes_on_to(loaded.finish(), "daily", run_of(results.daily, "masks"))
    stored = worlds.read(io.BytesIO(members_of(SAMPLES / f"{scale}.zip")["world.npz"]), "world")
    assert list(worlds.world_in(stored).people.age) == list(results.residents["age"])


@pytest.mark.parametrize("command", ANALYSES)
def test_an_analysis_opens_with_every_table_and_a_report(tmp_path, command):
    analysis = epitown.load(SAMPLES / command)
    for path in analysis.folder.glob("*.csv"):
        assert getattr(analysis, path.stem).shape == pd.read_csv(path).shape
    assert "disease.transmissibility" in analysis.report(tmp_path / "report.html").read_text(encoding="utf-8")
