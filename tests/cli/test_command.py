import json
import os
import sys
from pathlib import Path

import maps
import pytest
from helpers import command, run

import epitown
from epitown.core import jit
from epitown.scenario.files import parse_change, read_scenario
from epitown.scenario.starter import scenario_text

SMALL = "days = 20\nruns = 2\n[world]\npeople = 500\n"
CLOSE = '[[strategy.a]]\nkind = "close"\nactivities = ["school"]\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[world]\npeple = 500", ["study.toml", "world.peple", 'Did you mean "people"']),
        ("days = -5", ["study.toml", "days", "at least 1"]),
        ("[disease]\nr0 = nan", ["study.toml", "disease.r0", "finite"]),
        (SMALL + "[outbreak]\ninfected = 501", ["study.toml", "outbreak.infected", "only 500 people"]),
        ('[world]\nmap = "gone.osm.pbf"', ["gone.osm.pbf", "no such file"]),
        ('[world]\nmap = "cut.osm"', ["cut.osm", "cut short"]),
        ('[world]\nmap = "bare.osm"', ["bare.osm", "no buildings"]),
        ("[world]\npeople = 8_000_000_000", ["study.toml", "people", "limit is 20,000,000"]),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_writes_nothing(tmp_path, text, expected):
    (tmp_path / "study.toml").write_text(text)
    (tmp_path / "cut.osm").write_text(maps.osm(maps.street())[:-300])
    (tmp_path / "bare.osm").write_text(maps.osm([(0, 0, 0, {"shop": "bakery"})]))
    done = command("run", "study.toml", "--out", "out", cwd=tmp_path)
    assert done.returncode == 2
    assert all(words in done.stderr for words in expected), done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
def test_a_population_beyond_the_machines_memory_exits_2(tmp_path):
    import resource

    (tmp_path / "study.toml").write_text("[world]\npeople = 19_000_000")
    done = command(
        "run",
        "study.toml",
        "--out",
        "out",
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 << 30,) * 2),
    )
    assert done.returncode == 2
    assert "GB of memory" in done.stderr


def test_a_population_found_in_a_file_is_held_against_memory_too(monkeypatch):
    monkeypatch.setattr("epitown.core.machine.free_bytes", lambda: 10**9)
    with pytest.raises(epitown.InputError, match="GB of memory"):
        run(None, world={"districts": {"North": 5_000_000}})


def test_a_cached_town_is_held_against_memory_too(monkeypatch):
    run(None, world={"districts": {"North": 500}})
    monkeypatch.setattr("epitown.core.machine.free_bytes", lambda: 10**6)
    with pytest.raises(epitown.InputError, match="GB of memory"):
        run(None, world={"districts": {"North": 500}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('preset = "twon"', 'Did you mean "town"'),
        ('[disease]\npreset = "covid"', 'Did you mean "covid19"'),
        ("r0 = 3", 'Did you mean "disease.r0"'),
        ("[outbreak]\ndays = 3", "at the top"),
        ("runs = true", "should be a number"),
        ("start = 20200302", "should be a date"),
        ("step_minutes = 7", "divide an hour"),
        ("[disease]\nr0 = 2\ntransmissibility = 0.1", "not both"),
        ('[world]\ntype_column = "use"', "type_column has no effect"),
        ('[world]\npopulation = "p.csv"\nages = "a.csv"', "ages has no effect"),
        ('[world.ages]\n"0-9" = -1', "world.ages.0-9: must be at least 0"),
        ('[world.work_choice]\nrule = "nearest"\ndistance_power = 1', "no effect"),
        ("[routes]\nties = false\nair = false\nmixing = false", "every route is off"),
        ("[routes.mixing.contacts_per_hour]\nshops = 1", 'Did you mean "shop"'),
        (CLOSE.replace("close", "clse"), r'strategy.a\[0\]: kind.*Did you mean "close"'),
        (CLOSE.replace("school", "schools"), r'strategy.a\[0\].activities\[0\].*Did you mean "school"'),
        (CLOSE + "form_day = 3", r'strategy.a\[0\].form_day.*Did you mean "from_day"'),
        (CLOSE + "share = 0.5", 'Did you mean "compliance"'),
        (CLOSE + "compliance = 80", "at most 1"),
        (CLOSE + "for_days = 3\nuntil_day = 9", "not both"),
        (CLOSE.replace(".a", ".baseline"), "needs another name"),
        (CLOSE * 21, "over 20 policies"),
        ('[strategy.a]\nkind = "masks"', "double brackets"),
        ('[world]\nmap = "C:\\Users\\town.osm"', "in place of"),
        ("days = ", "not valid TOML"),
    ],
)
def test_a_faulty_scenario_names_the_file_key_and_fix(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(epitown.InputError, match=rf"study\.toml: .*{message}"):
        read_scenario(tmp_path / "study.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_reads_the_same_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes('title = "Coruña"\r\ndays = 9\r\n'.encode(encoding))
    assert (
        read_scenario(tmp_path / "study.toml").model_dump()
        == epitown.Scenario(title="Coruña", days=9).model_dump()
    )


def test_set_reaches_into_tables_and_lists(tmp_path):
    (tmp_path / "study.toml").write_text(SMALL + CLOSE)
    changes = dict(
        map(
            parse_change,
            ["disease.preset=seir", "strategy.a[0].from_day=4", "routes.air=false", "world.ages=a.csv"],
        )
    )
    study = read_scenario(tmp_path / "study.toml", changes)
    assert (study.disease.preset, study.strategy["a"][0].from_day, study.routes.air) == ("seir", 4, None)
    assert study.world.ages == tmp_path / "a.csv"
    with pytest.raises(epitown.InputError, match="count from 0"):
        read_scenario(tmp_path / "study.toml", {"strategy.a[1].from_day": 4})


def test_run_takes_its_options_and_guards_its_folder(tmp_path):
    (tmp_path / "study.toml").write_text(SMALL + CLOSE)
    line = [
        "run",
        "study.toml",
        "--out",
        "out",
        "--runs",
        3,
        "--workers",
        1,
        "--set",
        "disease.transmissibility=0.1",
    ]
    done = command(*line, "--seed", 5, cwd=tmp_path)
    assert "6/6" in done.stderr
    assert done.stdout.strip().endswith("report.html")
    assert command(*line, "--seed", 6, cwd=tmp_path).returncode == 2
    stored = json.loads((tmp_path / "out" / "manifest.json").read_text())["scenario"]
    assert (stored["runs"], stored["seed"], stored["disease"]["transmissibility"]) == (3, 5, 0.1)
    assert command(*line, "--seed", 6, "--overwrite", cwd=tmp_path).returncode == 0

    page = (tmp_path / "out" / "report.html").read_bytes()
    (tmp_path / "out" / "report.html").unlink()
    assert command("report", "out", cwd=tmp_path).returncode == 0
    assert (tmp_path / "out" / "report.html").read_bytes() == page


def test_init_keeps_an_existing_scenario(tmp_path):
    (tmp_path / "scenario.toml").write_text(SMALL)
    assert command("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "scenario.toml").read_text() == SMALL


def test_init_names_the_flag_of_an_unknown_preset(tmp_path):
    done = command("init", "--preset", "twon", cwd=tmp_path)
    assert done.returncode == 2 and '--preset: there is no preset "twon"' in done.stderr


@pytest.mark.parametrize("preset", ["zonal", "comokit-micro"])
def test_init_writes_a_scenario_that_runs_in_continuous_space(tmp_path, preset):
    (tmp_path / "scenario.toml").write_text(scenario_text(preset))
    results = epitown.run(tmp_path / "scenario.toml", runs=1, quiet=True)
    assert len(results.compare()) == 4 and results.manifest["town"]["warnings"] == []


def test_help_and_a_plain_run_load_no_library_that_they_do_not_use(tmp_path):
    def loaded(*arguments):
        done = command(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.returncode == 0, done.stderr
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    (tmp_path / "s.toml").write_text("days = 3\nruns = 1\nworld.people = 300\ndisease.transmissibility = 0.1")
    helped, ran = loaded("--help"), loaded("run", "s.toml", "--out", "out")
    assert "typer" in helped and not helped & {"numpy", "pydantic", "pandas"}
    assert "numba" in ran and not ran & {
        "geopandas",
        "osmium",
        "sklearn",
        "pyabc",
        "SALib",
        "distributed",
        "starlette",
    }


def test_kernels_are_kept_elsewhere_when_the_install_cannot_be_written_to(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # a file in the way stops even the superuser
    monkeypatch.setattr(jit, "PACKAGE", tmp_path)
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("EPITOWN_CACHE", str(tmp_path / "cache"))
    assert Path(jit._cache_folder.__wrapped__()).parent == tmp_path / "cache"
    monkeypatch.setenv("EPITOWN_CACHE", str(tmp_path / "__pycache__"))
    assert not (last := Path(jit._cache_folder.__wrapped__())).is_relative_to(tmp_path) and last.is_dir()
