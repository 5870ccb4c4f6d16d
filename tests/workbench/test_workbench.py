"""The workbench: what it does by hand, its form, who may use it, and the page in a browser."""

import http.client
import json
import subprocess
import sys
import tomllib

import maps
import numpy as np
import pandas as pd
import pytest
from helpers import CHROMIUM, command, needs_chromium, timetable

import epitown
from epitown import presets
from epitown.workbench import maps as pictures
from epitown.workbench.form import edited, form
from epitown.workbench.session import Session
from epitown.workbench.workspace import Workspace

TOWN = """
title = "<b>Ours</b>"
days = 60
runs = 1
[world]
people = 3000
[disease]
transmissibility = 0.07
[outbreak]
infected = 30
[[strategy.masks]]
kind = "masks"
from_day = 5
for_days = 30
"""


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    (tmp_path / "workspace").mkdir()
    monkeypatch.chdir(tmp_path / "workspace")
    return Workspace(None)


def panel(session, side=0):
    return session.frame("people", 0)["sides"][side]["switches"]


def flip(session, side, words, action, zone=""):
    session.act(
        side, next(i for i, row in enumerate(panel(session, side)) if words in row["text"]), action, zone
    )


def replayed(session):
    """The session's table, having checked that its scenario gives the same."""
    session.step(10**6)
    daily = epitown.run(epitown.Scenario(**tomllib.loads(session.scenario_text())), runs=1, quiet=True).daily
    shown = session.daily()
    again = pd.concat(
        [daily[daily["strategy"] == name] for name in shown["strategy"].unique()], ignore_index=True
    )
    pd.testing.assert_frame_equal(shown, again, check_dtype=False)
    return shown


def test_switches_act_from_the_next_midnight_and_the_scenario_replays_them(workspace):
    keys = tomllib.loads(TOWN) | {
        "days": 20,
        "policy": [{"kind": "test", "per_day": 7, "eligible": "everyone"}],
    }
    session = Session(workspace, keys, ["masks", "masks"])
    session.step(24 * 3 + 5)
    flip(session, 0, "Stay at home", "on")
    flip(session, 1, "Masks", "off")
    assert [row["is_on"] for row in panel(session)][:3] == [True, False, True]
    session.step(24 * 5 - 5)
    flip(session, 0, "Stay at home", "off")
    flip(session, 0, "Masks", "off")
    flip(session, 1, "tests a day", "off")
    first, second = (rows for _, rows in replayed(session).groupby("strategy"))
    assert np.flatnonzero(first["activity_hours_lost"]).tolist() == [4, 5, 6, 7]
    assert first["tests"].tolist() == second["tests"].tolist() == [7] * 8 + [0] * 12
    by_hand = tomllib.loads(session.scenario_text())["strategy"]
    assert by_hand["masks, by hand"][0] == {"kind": "masks", "from_day": 5, "until_day": 8}
    assert by_hand["masks, by hand 2"] == []


def test_a_zone_is_unlocked_and_tests_are_refilled(workspace):
    units = {"kind": "roaming_tests", "stock": 2, "speed_m_per_day": 2000, "within_m": 10}
    keys = {"preset": "zonal", "days": 4, "strategy": {"both": [{"kind": "stay_home"}, units]}}
    session = Session(workspace, keys, ["both"])
    session.step(48)
    flip(session, 0, "Stay at home", "zone", "B2")
    flip(session, 0, "roaming unit", "refill")
    assert [name for name, is_locked in panel(session)[1]["zones"] if not is_locked] == ["B2"]
    daily, zones = replayed(session), session._map.town["districts"]
    assert daily["outdoors_hours"].tolist() == [0, 0, 24 * zones["B2"], 24 * zones["B2"]]
    assert daily["tests"].tolist() == [18, 0, 18, 0]


def test_a_triggered_policy_shows_when_it_fires_and_can_be_called_off(workspace):
    brake = {
        "kind": "stay_home",
        "trigger": {"watch": "reported", "on_at": 1},
        "after_days": 2,
        "for_days": 9,
    }
    keys = tomllib.loads(TOWN) | {"days": 12, "outbreak": {"reported": True}, "strategy": {"brake": [brake]}}
    session = Session(workspace, keys, ["brake"])
    assert (panel(session)[0]["is_on"], panel(session)[0]["is_waiting"]) == (False, True)
    session.step(24 * 5)
    assert panel(session)[0]["is_on"]
    flip(session, 0, "Stay at home", "off")
    assert np.flatnonzero(replayed(session)["activity_hours_lost"]).tolist() == [3, 4]


@pytest.mark.parametrize("preset", sorted(set(presets.names(presets.SCENARIOS)) - {"town", "zonal"}))
def test_every_preset_can_be_watched_switched_and_replayed(workspace, preset):
    keys = workspace.open(preset) | {"days": 4, "world": {"people": 60 if "micro" in preset else 1200}}
    session = Session(workspace, keys, ["baseline"])
    session.step(59)
    rows = panel(session)
    session.act(0, 0, "off" if rows[0]["is_on"] else "on")
    assert panel(session)[0]["is_on"] != rows[0]["is_on"]
    for view in session.opening()["map"]["shapes"]:
        side = session.frame(view, 0)["sides"][0]
        assert sum(side["totals"].values()) == keys["world"]["people"] and (
            side.get("dots") or side["counts"]
        )
    replayed(session)


def test_places_and_cells_count_the_people_whom_the_plans_put_there(workspace, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_DOTS", 1000)
    session = Session(workspace, tomllib.loads(TOWN), ["baseline"])
    session.step(11)
    planned = np.bincount(timetable(session._backend.model.town.plans)[0][10], minlength=10**4)[
        session._map._drawn_places
    ]
    places, cells = (session.frame(view, 0)["sides"][0] for view in ("places", "people"))
    assert {row[0]: sum(row[1:]) for row in places["counts"]} == {i: n for i, n in enumerate(planned) if n}
    assert np.sum(cells["counts"], axis=0)[1:].sum() + cells["off_map"] == 3000


def nodes(node):
    return {node["key"]: node} | {
        key: one for child in node.get("children", ()) for key, one in nodes(child).items()
    }


def test_the_form_shows_the_presets_values_and_puts_errors_at_their_keys(workspace):
    keys = edited(workspace, {"preset": "abcsim"}, ["policy", 1, "policies", 0, "emission"], "1.5")
    keys = edited(workspace, keys, ["world", "people"], "many")
    found = nodes(form(workspace, keys))
    assert {key for key, node in found.items() if node["errors"]} == {
        "world.people",
        "policy[1].policies[0].emission",
    }
    assert (found["outbreak.infected"]["text"], found["outbreak.infected"]["usual"]) == ("", "5")
    keys = edited(workspace, {"disease": {"r0": 2}}, ["disease", "states", "exposed", "days"], "3")
    disease = workspace.scenario(edited(workspace, keys, ["disease", "transmissibility"], "0.1")).disease
    assert (disease.r0, disease.states["exposed"].days[0][1].mean, len(disease.states)) == (None, 3, 9)


@pytest.mark.parametrize("preset", presets.names(presets.SCENARIOS))
def test_every_value_that_the_form_shows_can_be_typed_back(workspace, preset):
    keys = workspace.open(preset)
    before = workspace.scenario(keys).model_dump()
    for node in nodes(form(workspace, keys)).values():
        if (
            node["form"] == "value"
            and node["usual"]
            and len(node["path"]) < 4
            and node["path"][0] != "policy"
        ):
            keys = edited(workspace, keys, node["path"], node["usual"])
    assert workspace.scenario(keys).model_dump() == before


@pytest.mark.parametrize(
    "keys",
    [
        {"world": {"population": "../secret.csv"}},
        {"world": {"population": "~/secret.csv"}},
        {"world": {"population": "link.csv"}},
        {"world": {"map": "town.shp"}},
        {"world": {"comokit": "dataset"}},
        {"world": {"comokit": ".."}},
        {"plugins": ["../parts.py"]},
        {"policy": [{"kind": "masks", "who": {"people": "/secret.csv"}}]},
    ],
    ids=str,
)
def test_no_file_outside_the_folder_is_read(workspace, tmp_path, keys):
    (tmp_path / "secret.csv").write_text("age,household\n30,1\n")
    (tmp_path / "parts.py").write_text("raise SystemExit")
    (workspace.folder / "dataset").mkdir()
    (workspace.folder / "town.shp").touch()
    for name in ("link.csv", "town.DBF", "dataset/population.csv", "other.toml"):
        (workspace.folder / name).symlink_to(tmp_path / "secret.csv")
    with pytest.raises(epitown.InputError, match="leads out of"):
        Session(workspace, keys, ["baseline"])
    assert any(
        "leads out of" in line for node in nodes(form(workspace, keys)).values() for line in node["errors"]
    )
    with pytest.raises(epitown.InputError, match="leads out of"):
        workspace.open("other.toml")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "town.osm").write_text(maps.osm(maps.street(300)))
    (folder / "town.toml").write_text(TOWN.replace("[world]", '[world]\nmap = "town.osm"'))
    line = [sys.executable, "-m", "epitown", "serve", str(folder / "town.toml"), "--port", "0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield folder, server.stdout.readline().split()[1]
        finally:
            server.terminate()
    assert server.returncode == 0


def test_only_its_own_page_on_this_machine_is_answered(served):
    address = served[1].split("/")[2]

    def status(path="/api/choices", method="POST", body="{}", **headers):
        connection = http.client.HTTPConnection(address)
        connection.request(method, path, body, {"Content-Type": "application/json"} | headers)
        return connection.getresponse().status

    assert address.startswith("127.0.0.1:")
    assert (
        status()
        == status(Origin=f"http://{address}")
        == status(Host=address.replace("127.0.0.1", "localhost"))
        == 200
    )
    assert status(Host="other.example") == status("/", "GET", Host="other.example") == 403
    assert (
        status(Origin="http://other.example")
        == status(Origin="null")
        == status(Origin="http://127.0.0.1:1")
        == 403
    )
    assert status(**{"Content-Type": "text/plain"}) == 415
    assert status("/../server.py", "GET") == status("/town.toml", "GET") == 404
    assert (
        status("/api/open", body=json.dumps({"name": "../town.toml"})) == status("/api/step", body="[") == 400
    )


@needs_chromium
def test_a_lockdown_by_hand_bends_the_curve_and_the_download_replays_it(served):
    from playwright.sync_api import expect, sync_playwright

    folder, address = served
    with sync_playwright() as playwright:
        page, problems = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda one: one.url.startswith((address, "blob:")) or problems.append(one.url))
        page.goto(address)
        assert problems == []
        idle = page.locator("body[aria-busy=false]")
        idle.wait_for(timeout=120_000)  # the first run may compile
        expect(page.locator("#title")).to_have_text("<b>Ours</b>, 3,000 people")

        people = page.locator('[name="world.people"]')
        for text, errors in (("-5", 1), ("2500", 0)):
            people.fill(text)
            people.press("Enter")
            expect(page.locator(".field:has([name='world.people']) .error")).to_have_count(errors)
        page.get_by_role("button", name="Restart with these changes").click()
        page.get_by_label("Strategy", exact=True).last.select_option("baseline")
        page.get_by_role("button", name="Play").click()
        page.locator("#clock", has_text="(day 1").filter(has_not_text="(day 1)").wait_for()
        page.get_by_role("button", name="Pause").click()
        page.get_by_role("button", name="+1 hour").click()
        idle.wait_for()
        day = int(page.inner_text("#clock").split("day ")[1].rstrip(")")) + 1
        page.locator(".controls").last.get_by_label("Stay at home").click()
        page.get_by_role("button", name="Play").click()
        page.locator("#clock", has_text="The end").wait_for()

        free, locked = np.array(
            page.evaluate("document.getElementById('curve-1').data.map((line) => line.y)")
        )
        assert free[:day].tolist() == locked[:day].tolist() and locked[day:].sum() < 0.7 * free[day:].sum()
        for name in ("scenario", "daily table"):
            with page.expect_download() as download:
                page.get_by_role("button", name=f"Download the {name}").click()
            download.value.save_as(folder / download.value.suggested_filename)
        page.set_viewport_size({"width": 360, "height": 700})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 360", timeout=5000)
    assert problems == []
    done = command("run", "workbench.toml", "--out", "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    again = (
        pd.read_parquet(folder / "out" / "daily.parquet").query("strategy != 'masks'").reset_index(drop=True)
    )
    pd.testing.assert_frame_equal(
        pd.read_csv(folder / "daily.csv", parse_dates=["date"]), again, check_dtype=False
    )
    assert again["new_infections"].tolist() == [*free, *locked] and again["susceptible"][0] <= 2500
