import gc
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import run, scenario
from scipy import stats

import epitown
from epitown.results.breakdown import reproduction_numbers

STRATEGY = {"masks": [{"kind": "masks", "from_day": 5, "compliance": 0.6}]}


def test_the_public_names_are_few():
    assert epitown.__all__ == [
        "Analysis",
        "Forbid",
        "InputError",
        "Policy",
        "Results",
        "Scale",
        "Scenario",
        "Simulation",
        "Today",
        "calibrate",
        "load",
        "run",
        "sensitivity",
        "sweep",
    ]
    assert all(callable(getattr(epitown, name)) for name in epitown.__all__)


def test_the_same_seed_gives_identical_tables_with_one_or_two_workers(tmp_path):
    one, two = (
        run(runs=6, strategy=STRATEGY, disease={"r0": 2.5}, workers=n, out=tmp_path / str(n)) for n in (1, 2)
    )
    for name in ("daily.parquet", "infections.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(one.folder / name), pd.read_parquet(two.folder / name))
    assert (one.folder / "summary.csv").read_bytes() == (two.folder / "summary.csv").read_bytes()
    assert one.daily.groupby("run")["new_infections"].sum().nunique() > 1


def test_how_the_booking_is_batched_does_not_change_a_run(monkeypatch):
    usual = run(disease={"transmissibility": 0.5}).infections
    monkeypatch.setattr("epitown.engine.transmission._INTERVALS_A_BATCH", 3)
    pd.testing.assert_frame_equal(run(disease={"transmissibility": 0.5}).infections, usual)


def test_the_folder_holds_what_the_contract_says(tmp_path):
    run(strategy=STRATEGY, out=tmp_path)
    daily, cases = (pd.read_parquet(tmp_path / name) for name in ("daily.parquet", "infections.parquet"))
    assert list(daily.columns[:10]) == [
        "strategy",
        "run",
        "day",
        "date",
        "susceptible",
        "latent",
        "infectious",
        "recovered",
        "dead",
        "new_infections",
    ]
    assert len(daily) == 2 * 3 * 60
    assert (daily["date"] == pd.Timestamp("2020-03-02") + pd.to_timedelta(daily["day"], unit="D")).all()
    assert list(cases.columns) == [
        "strategy",
        "run",
        "person",
        "infector",
        "time",
        "place",
        "place_type",
        "route",
        "variant",
    ]
    assert cases["infector"].isna().sum() == 2 * 3 * 10
    counted = cases.groupby(["strategy", "run", cases["time"].astype(int)]).size()
    assert list(counted) == list(daily["new_infections"][daily["new_infections"] > 0])
    pairs = cases.merge(
        cases, left_on=["strategy", "run", "infector"], right_on=["strategy", "run", "person"]
    )
    assert len(pairs) == len(cases) - 60
    assert (pairs["time_x"] > pairs["time_y"]).all()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["people"]) == (2, 2000)
    assert min(manifest["timings"]["world"], manifest["timings"]["simulate"]) > 0
    assert epitown.run(epitown.Scenario(**manifest["scenario"]), quiet=True).daily.equals(daily)


def test_the_summary_matches_scipys_paired_interval():
    results = run(runs=8, strategy=STRATEGY)
    totals = results.infections.groupby(["strategy", "run"]).size()
    row = results.compare().set_index("strategy").loc["masks"]
    assert [row["infections_diff_low"], row["infections_diff_high"]] == pytest.approx(
        list(stats.ttest_rel(totals["masks"], totals["baseline"]).confidence_interval())
    )
    assert [row["infections_low"], row["infections_high"]] == pytest.approx(
        np.percentile(totals["masks"], [5, 95])
    )
    assert row["peak_icu"] == results.daily.query("strategy == 'masks'").groupby("run")["icu"].max().mean()


def test_rt_counts_onward_infections_and_leaves_out_unfinished_cases():
    results = run(10_000, days=50, disease={"r0": 2.5}, outbreak={"infected": 30})
    cases, numbers = results.infections, reproduction_numbers(results.daily, 14)
    cohort = cases.query("7 <= time < 14")
    onward = cases.merge(cohort, left_on=["run", "infector"], right_on=["run", "person"])
    assert numbers.iloc[10] == pytest.approx(len(onward) / len(cohort))
    assert len(numbers) == 36


@pytest.mark.parametrize(
    "keys", [{"outbreak": {"infected": 0}}, {"disease": {"r0": 0}}, {"days": 1, "runs": 1}]
)
def test_a_run_with_no_infections_saves_and_reports(tmp_path, keys):
    run(strategy=STRATEGY, out=tmp_path, **keys)
    results = epitown.load(tmp_path)
    assert results.infections["infector"].isna().all()
    assert len(pd.read_parquet(tmp_path / "infections.parquet")) == results.daily["new_infections"].sum()
    assert "nothing to map" in results.report(tmp_path / "again.html").read_text(encoding="utf-8")
    assert len(results.plot().data) == 4


def test_other_results_are_only_replaced_when_asked(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    first = run(out=tmp_path).daily
    assert run(out=tmp_path).daily.equals(first)
    with pytest.raises(epitown.InputError, match="--overwrite"):
        run(out=tmp_path, runs=2)
    assert epitown.load(tmp_path).daily.equals(first)
    epitown.run(scenario(), out=tmp_path, runs=2, overwrite=True, quiet=True)
    assert set(pd.read_parquet(tmp_path / "daily.parquet")["run"]) == {0, 1}
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_failure_midway_leaves_earlier_results_whole(tmp_path, monkeypatch):
    run(out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("epitown.study.results.write_table", full_disk)
    with pytest.raises(OSError, match="No space"):
        epitown.run(scenario(seed=2), out=tmp_path, overwrite=True, quiet=True)
    assert {
        path: path.read_bytes()
        for path in tmp_path.rglob("*")
        if path.is_file() and ".unfinished" not in path.parts
    } == before


def test_results_never_replace_an_input(tmp_path):
    (tmp_path / "summary.csv").write_text("age,people\n20-60,1\n")
    with pytest.raises(epitown.InputError, match="is an input"):
        epitown.run(scenario(world={"ages": tmp_path / "summary.csv"}), out=tmp_path, overwrite=True)


def test_a_damaged_or_newer_folder_gets_a_clear_message(tmp_path):
    run(out=tmp_path)
    next((tmp_path / "daily.parquet").iterdir()).unlink()
    with pytest.raises(epitown.InputError, match="is missing"):
        epitown.load(tmp_path).compare()
    (tmp_path / "manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(epitown.InputError, match="Upgrade"):
        epitown.load(tmp_path)
    shutil.rmtree(tmp_path)
    with pytest.raises(epitown.InputError, match="no finished results"):
        epitown.load(tmp_path)


def test_results_with_no_folder_clean_up_after_themselves():
    results = run()
    folder = results.folder
    assert folder.is_dir()
    del results
    gc.collect()
    assert not folder.exists()


def test_a_roundabout_path_to_other_results_is_refused_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(out="18:30")
    for path in ("new/../18:30", "18:30/daily.parquet"):
        with pytest.raises(epitown.InputError, match="other results"):
            run(out=path, runs=2)


def test_results_do_not_read_the_tables_of_a_study_that_replaced_them(tmp_path):
    first = run(out=tmp_path)
    epitown.run(scenario(seed=2), out=tmp_path, overwrite=True, quiet=True)
    with pytest.raises(epitown.InputError, match="no longer holds"):
        first.compare()
