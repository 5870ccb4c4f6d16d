"""The manual's examples run, and its generated page and stated comparisons are current."""

import re
import shlex
import tomllib

import contacts
import maps
import pytest
import write_reference
from helpers import DATA, ROOT, command, needs_data, run

import epitown

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_scenario_reference_is_current():
    assert write_reference.PAGE.read_text(encoding="utf-8") == write_reference.page(), "run `make reference`"


def test_every_scenario_in_the_manual_is_valid():
    texts = [text for page in PAGES for language, text in blocks(page) if language == "toml"]
    examples = [path.read_text() for path in (ROOT / "examples").glob("*.toml")]
    # Examples are run elsewhere, and a dataset's folder is read along with its scenario.
    texts = [re.sub(r"(?m)^comokit = .*", "", text) for text in texts if text not in examples]
    assert len([epitown.Scenario(**tomllib.loads(text)) for text in texts]) >= 4


def test_the_manual_shows_the_examples_as_they_are():
    shown = [text for page in PAGES for _, text in blocks(page)]
    assert [path.name for path in (ROOT / "examples").glob("*.*") if path.read_text() not in shown] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [one for one in targets if not one.startswith("https:") and not (page.parent / one).exists()] == []


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch):
    import osmium

    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.osm").write_text(maps.osm(maps.street(300)))
    with osmium.SimpleWriter("town.osm.pbf") as writer:
        for item in osmium.FileProcessor("town.osm"):
            writer.add(item)
    names = {}
    for language, text in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "sh":
            done = command(*shlex.split(text)[1:])
            assert done.returncode == 0, done.stderr
        elif language == "toml":
            with (tmp_path / "study" / "scenario.toml").open("a") as file:
                file.write(text)
        else:
            exec(text, names)
    assert "Quiet evenings" in set(names["results"].compare()["strategy"])
    assert names["figure"].data


def test_the_example_of_stepping_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks(ROOT / "docs" / "long-studies.md")[-1][1], {})
    unchecked, locked_down = map(int, capsys.readouterr().out.splitlines()[-2:])
    assert locked_down < unchecked


@needs_data
def test_the_default_towns_contacts_resemble_the_published_ones():
    ours, france = contacts.town_contacts(), contacts.published_contacts(DATA / "contacts", "FRA")
    assert contacts.by_setting(*ours) == pytest.approx(contacts.by_setting(*france), rel=0.2)
    assert contacts.by_age(*ours) == pytest.approx(contacts.by_age(*france), rel=0.2)
    assert min(contacts.likeness(ours[0], france[0])[:3]) > 0.8


def test_no_setting_takes_an_absurd_share_of_infections():
    cases = run(20_000, days=150, disease={"r0": 2.5}).infections
    shares = cases["place_type"].value_counts(normalize=True)
    assert 0.25 < shares["home"] < 0.45
    assert 0.05 < shares[["kindergarten", "school", "university"]].sum() < 0.25
    assert 0.1 < shares["workplace"] < 0.25
    assert 0.15 < shares[["shop", "restaurant", "venue"]].sum() < 0.45
    assert shares["park"] < 0.05
