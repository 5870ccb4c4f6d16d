"""The reproductions, on small stand-ins, and the reading of their real data."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from helpers import CHROMIUM, DATA, needs_chromium, needs_data, town_of
from playwright.sync_api import sync_playwright
from scipy import stats

import epitown
from epitown.reproductions import abcsim, comokit_macro, papers, runner
from epitown.reproductions.comokit_micro import claims as comokit_micro
from epitown.reproductions.cov_abm import claims as cov_abm
from epitown.reproductions.cov_abm import delaware
from epitown.reproductions.humat import claims as humat
from epitown.reproductions.humat import coruna
from epitown.reproductions.zonal import claims as zonal
from epitown.reproductions.zonal.tables import TABLES
from epitown.world.tables import places_table


def reproduce(name, folder, monkeypatch):
    monkeypatch.setattr(runner, "_MOST_TRIES", 2)
    own = runner.ReproductionRunner(folder, 2, None, False)
    papers.reproduce(name, None, own)
    claims = pd.read_csv(folder / "claims.csv")
    assert list(claims.columns) == ["claim", "paper", "ours", "holds", "fitted"] and claims.notna().all(
        axis=None
    )
    assert "synthetic" in own.setting and "synthetic" in (folder / "report.html").read_text(encoding="utf-8")
    return claims.set_index("claim")


@needs_chromium
def test_cov_abm_sets_its_figures_beside_the_four_tables(tmp_path, monkeypatch):
    for name in delaware.PEOPLE:
        monkeypatch.setitem(delaware.PEOPLE, name, 2000)
    monkeypatch.setattr(cov_abm, "_ALPHAS", (0, 0.15))
    claims = reproduce("cov-abm", tmp_path, monkeypatch)
    assert all(claims["paper"].str.startswith(f"Table {number}").any() for number in (4, 6, 7, 8))
    assert list(claims.filter(like="deaths without", axis=0)["fitted"]) == [False, False, True]
    assert not claims["holds"]["Kent: deaths without intervention"], "2,000 people cannot have 1,279 deaths"

    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        for folder, chart in (
            (tmp_path, "0-3"),
            (tmp_path / "dover", "hospitals-0"),
            (tmp_path / "dover", "loads-6"),
        ):
            page.goto((folder / "report.html").as_uri())
            page.wait_for_selector(f"#chart-{chart} .scatterlayer path", state="attached")
        assert "Share of infections by category" in page.inner_text("main")
    assert problems == []


def test_abcsim_marks_what_follows_from_its_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(abcsim, "PEOPLE", 1500)
    claims = reproduce("abcsim", tmp_path, monkeypatch)
    assert list(claims.filter(like="Deaths match", axis=0)["fitted"]) == [False, False, True]
    daily = epitown.load(tmp_path / "as-printed").daily
    assert [f"{date:%d %b}" for date in daily["date"].agg(["min", "max"])] == ["12 Jun", "31 Dec"]


@needs_chromium
def test_humat_runs_its_five_scenarios_and_the_report_shows_the_opinions(tmp_path, monkeypatch):
    monkeypatch.setattr(humat, "PEOPLE", 1000)
    claims = reproduce("humat", tmp_path, monkeypatch)
    assert claims["holds"]["Opposition lowers it: 3B < 3"] and claims["fitted"].iloc[0]
    assert claims.filter(like="<", axis=0)["ours"].str.contains("Chosen").all()
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.goto((tmp_path / "scenarios" / "report.html").as_uri())
        for drawn in ("acceptance .scatterlayer path", "talk-0 .scatterlayer path", "needs-1 .bars path"):
            page.wait_for_selector(f"#chart-{drawn}", state="attached")
        page.locator(".tabs button", has_text="3B").first.click()
        shown = page.evaluate("document.getElementById('chart-profiles').data.map((trace) => trace.visible)")
        assert shown == [False] * 4 + [True] and "economic activity" in page.inner_text(".profiles")
    assert problems == []


def test_zonal_sets_every_scenario_beside_the_four_tables(tmp_path, monkeypatch):
    run = runner.ReproductionRunner._run
    monkeypatch.setattr(
        runner.ReproductionRunner, "_run", lambda own, keys, out: run(own, keys | {"days": 8}, out)
    )
    claims = reproduce("zonal", tmp_path, monkeypatch)
    assert len(claims) == 8 + 4 * 14 + 2 * 6 * 2 and claims["fitted"].sum() == 4 + 4 * 2 + 2 * 2
    assert claims["paper"]["Table 3: TL"].startswith("survivors 344.6 ± 25.0, deaths 26.8 ± 14.4")
    assert not claims["holds"]["Table 5: SD"], "eight days are too few for the paper's deaths"


def test_welchs_test_on_the_zonal_papers_figures_gives_its_stars():
    found = {}
    for number in (3, 5):
        rows = TABLES[number].rows
        for name in (name for name in rows if name.endswith("+ZE")):
            for column in ("survivors", "deaths"):
                one, other = rows[name][column], rows[name.removesuffix("+ZE")][column]
                p = stats.ttest_ind_from_stats(*one[:2], 30, *other[:2], 30, equal_var=False).pvalue
                found[number, name, column] = zonal.stars(p) == one.stars
    assert len(found) == 24 and [key for key, agrees in found.items() if not agrees] == []


def test_comokit_micro_compares_measures_in_an_office_and_runs_a_hospital(tmp_path, monkeypatch):
    run = runner.ReproductionRunner._run
    monkeypatch.setattr(
        runner.ReproductionRunner, "_run", lambda own, keys, out: run(own, keys | {"days": 2}, out)
    )
    claims = reproduce("comokit-micro", tmp_path, monkeypatch)
    assert {"Masks lower infections", "Ventilation lowers infections"} <= set(claims.index)
    roles = epitown.load(tmp_path / "hospital").residents["role"].value_counts()
    assert (roles["doctor"], roles["day_nurse"] + roles["night_nurse"], roles["outpatient"]) == (
        100,
        300,
        4000,
    )
    assert (tmp_path / "inputs" / "hospital.toml").read_text() == comokit_micro.HOSPITAL.read_text()


def test_comokit_macro_compares_measures_and_durations(tmp_path, monkeypatch):
    monkeypatch.setattr(comokit_macro, "PEOPLE", 3000)
    claims = reproduce("comokit-macro", tmp_path, monkeypatch)
    assert (
        len(claims.filter(like="A lockdown of", axis=0)) == 3 and claims["holds"].iloc[-3:].iloc[[0, 2]].all()
    )


def test_a_fit_finds_the_value_that_gives_the_deaths(tmp_path):
    def keys_at(share):
        exits = [{"to": "dead", "share": min(share, 1)}, {"to": "well"}]
        states = {
            "ill": {"role": "infectious", "days": 1, "next": exits},
            "dead": {"role": "dead"},
            "well": {"role": "recovered"},
        }
        return {
            "days": 3,
            "world": {"people": 5000},
            "outbreak": {"infected": 5000},
            "disease": {"states": states, "transmissibility": 0},
        }

    assert runner.ReproductionRunner(tmp_path, 2, None, False).fit(
        "share", keys_at, 0.1, 2000, 2
    ) == pytest.approx(0.4, rel=0.06)


def test_a_folder_without_the_papers_files_is_refused(tmp_path):
    for name in ("cov-abm", "abcsim", "humat", "comokit-micro", "comokit-macro"):
        with pytest.raises(epitown.InputError, match="leave --data out"):
            papers.reproduce(name, tmp_path, runner.ReproductionRunner(tmp_path / "out", 1, None, False))


@needs_data
def test_delawares_files_give_its_people_households_and_beds(tmp_path):
    worlds = delaware.from_files(DATA / "delaware", tmp_path)
    assert sum(worlds["Delaware"]["ages"].values()) == 973_764
    world = town_of(epitown.Scenario(**cov_abm.scenario_keys(worlds["Dover"] | {"people": 38_000}))).world
    assert 38_000 / (world.people.home[-1] + 1) == pytest.approx(2.55, abs=0.06)
    assert places_table(world).query("place_type == 'hospital'")["area_m2"].tolist() == [28_100]
    assert sorted(gpd.read_file(worlds["New Castle"]["places"])["area_m2"] / 100) == [180, 191, 208, 906]


@needs_data
def test_paranas_files_give_its_city_and_the_departments_deaths_are_scaled_to_it():
    study = epitown.Scenario(**abcsim.scenario_keys(DATA / "parana"))
    world = town_of(study).world
    places = places_table(world).query("not outside and place_type not in ('home', 'transport')")
    assert len(world.people.age) == 247_863 and len(places) == 9287 and len(world.metadata.districts) == 18
    assert study.season.weather(study.start, study.days).celsius.min() == 6.8
    observed = abcsim._read_observed(DATA / "parana")
    assert observed.department["2020-12-26"] * observed.city_share == pytest.approx(184)


@needs_data
def test_a_corunas_files_give_its_tracts_by_age_and_sex(tmp_path):
    world = town_of(
        epitown.Scenario(
            preset="humat", world=coruna.from_files(DATA / "coruna", tmp_path) | {"people": 21_320}
        )
    ).world
    people, district = world.people, world.places.district[world.people.home]
    counts = np.bincount(2 * (people.age >= 65) + people.sex - 1)
    assert list(counts) == pytest.approx([8379.5, 7643, 3182, 2115.5], rel=0.01)
    assert len(set(district)) == 185 and people.age.min() == 18
    assert np.count_nonzero(district == world.metadata.districts.index("1503001001")) == pytest.approx(
        72, abs=1
    )
