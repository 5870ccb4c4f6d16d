"""A results folder may come from someone else, so nothing is written through a link in it."""

import json
import os

import pytest
from damaging import copy_of, files_in
from helpers import command, scenario

import epitown

pytestmark = pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege on Windows")
STUDY = {"people": 200, "days": 3, "runs": 2}


@pytest.fixture
def elsewhere(tmp_path):
    """A folder with a file in it, which must stay as they are."""
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    (folder / "thesis.txt").write_text("mine")
    yield folder
    assert list(folder.iterdir()) == [folder / "thesis.txt"]
    assert (folder / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "target"), [("town", "thesis.txt"), ("town", "."), ("town", "new.txt"), ("sweep", "thesis.txt")]
)
def test_a_report_replaces_a_link_of_its_name(tmp_path, elsewhere, name, target):
    report = copy_of(name, tmp_path) / "report.html"
    report.symlink_to(elsewhere / target)
    assert epitown.load(report.parent).report() == report
    assert report.is_file() and not report.is_symlink()


def test_so_does_the_command(tmp_path, elsewhere):
    report = copy_of("town", tmp_path) / "report.html"
    report.symlink_to(elsewhere / "thesis.txt")
    assert command("report", report.parent).returncode == 0
    assert not report.is_symlink()


def test_so_does_a_report_into_the_working_folder(tmp_path, elsewhere, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report.html").symlink_to(elsewhere / "thesis.txt")
    assert not epitown.run(scenario(**STUDY), quiet=True).report().is_symlink()


def test_a_link_that_the_user_names_is_followed(tmp_path):
    (tmp_path / "link.html").symlink_to(tmp_path / "published.html")
    written = epitown.load(copy_of("town", tmp_path)).report(tmp_path / "link.html")
    assert written == tmp_path / "published.html" and (tmp_path / "link.html").is_symlink()


@pytest.mark.parametrize("target", ["thesis.txt", ".", "new.txt"])
def test_filling_a_folder_writes_through_no_link(tmp_path, elsewhere, target):
    out = tmp_path / "out"
    out.mkdir()
    for name in (".lock", ".unfinished", ".discarded", "summary.csv", "report.html", "daily.parquet"):
        (out / name).symlink_to(elsewhere / target)
    assert len(epitown.run(scenario(**STUDY), out=out, overwrite=True, quiet=True).daily) == 6
    assert not any(path.is_symlink() for path in out.rglob("*"))


def test_going_on_with_a_study_writes_through_no_link(tmp_path, elsewhere, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    out = tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("epitown.study.results.write_table", stop)
        epitown.run(scenario(**STUDY), out=out, quiet=True)
    scratch = out / ".unfinished" / "new"
    for path in (*files_in(scratch), scratch / "summary.csv", out / ".unfinished" / "cleared"):
        path.unlink(missing_ok=True)
        path.symlink_to(elsewhere / "thesis.txt")
    assert len(epitown.run(scenario(**STUDY), out=out, quiet=True).daily) == 6


def test_an_unfinished_study_cannot_have_other_files_moved(tmp_path, elsewhere):
    out = tmp_path / "out"
    (out / ".unfinished" / "old-..").mkdir(parents=True)
    (out / ".unfinished" / "whole").write_text(json.dumps(["notes.txt", "../elsewhere"]))
    (out / "notes.txt").write_text("mine")
    epitown.run(scenario(**STUDY), out=out, quiet=True)
    assert (out / "notes.txt").exists()
