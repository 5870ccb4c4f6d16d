"""A checkpoint's record, inputs and tables are validated before a run goes on from them."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from damaging import SAMPLES, OpenCheckpoint, members_of, write_zip

import epitown
from epitown.stored import archives


def refusal_of(checkpoint, tmp_path):
    with pytest.raises(epitown.InputError, match=r"damaged\.zip: is damaged") as refusal:
        epitown.Simulation.load(checkpoint.save(tmp_path / "damaged.zip"))
    return str(refusal.value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("strategy", "another"),
        ("run", -1),
        ("run", "0"),
        ("hour", 16 * 24 + 1),
        ("hour", 1.5),
        ("transmissibility", float("nan")),
        ("transmissibility", 1e9),
        ("versions", None),
        ("inputs", []),
        ("inputs", {"map.osm": "../outside"}),
        ("scenario", None),
        ("format_version", "1"),
    ],
)
def test_a_wrong_value_in_the_record_is_named(tmp_path, key, value):
    checkpoint = OpenCheckpoint()
    checkpoint.record[key] = value
    assert f"({key}: " in refusal_of(checkpoint, tmp_path)


@pytest.mark.parametrize("key", list(OpenCheckpoint().record))
def test_a_missing_key_of_the_record_is_named(tmp_path, key):
    checkpoint = OpenCheckpoint()
    del checkpoint.record[key]
    assert f"({key}: " in refusal_of(checkpoint, tmp_path)


@pytest.mark.parametrize(
    ("table", "column", "row", "value"),
    [
        ("daily", "day", 3, 9),
        ("daily", "date", 0, pd.Timestamp("1999-01-01")),
        ("daily", "tests", 0, -1),
        ("daily", "new_infections", 0, 7),
        ("states", "person", 0, 1),
        ("states", "role", -1, "dead"),
        ("infections", "person", 0, 300),
        ("infections", "infector", -1, 299),
        ("infections", "infector", -1, 0.5),
        ("infections", "time", -1, 9.0),
        ("infections", "time", -1, 0.0),
        ("infections", "time", 0, np.nan),
        ("infections", "place", -1, -1),
        ("infections", "place", -1, 10**6),
        ("infections", "place_type", -1, "castle"),
        ("infections", "route", -1, "proximity"),
        ("infections", "variant", -1, "another"),
    ],
)
def test_a_wrong_value_in_a_table_is_named(tmp_path, table, column, row, value):
    checkpoint = OpenCheckpoint()
    rows = checkpoint.tables[table] = checkpoint.tables[table].copy()
    rows.loc[rows.index[row], column] = value
    assert f"({table}.{column}: " in refusal_of(checkpoint, tmp_path)


@pytest.mark.parametrize(
    ("preset", "table", "edit", "named"),
    [
        ("town", "daily", lambda rows: rows[:-1], "daily.day"),
        ("town", "daily", lambda rows: rows.drop(columns="doses"), "daily.doses: is missing"),
        ("town", "daily", lambda rows: rows.assign(dead=1), "300 residents"),
        ("town", "states", lambda rows: rows.assign(state="zombie"), "states.state"),
        ("town", "infections", lambda rows: rows[:-1], "a case that the infections lack"),
        ("town", "infections", lambda rows: rows.astype({"person": str}), "infections.person"),
        ("comokit-macro", "states", lambda rows: rows[:-1], "states.people"),
        ("comokit-macro", "states", lambda rows: rows.assign(group=99), "states.group"),
    ],
)
def test_tables_must_fit_each_other_and_the_world(tmp_path, preset, table, edit, named):
    checkpoint = OpenCheckpoint(preset)
    checkpoint.tables[table] = edit(checkpoint.tables[table])
    assert named in refusal_of(checkpoint, tmp_path)


def test_a_missing_table_is_noticed(tmp_path):
    checkpoint = OpenCheckpoint()
    del checkpoint.tables["infections"]
    assert "(tables: " in refusal_of(checkpoint, tmp_path)


def test_a_checkpoint_cannot_name_a_file_of_this_machine(tmp_path):
    (tmp_path / "private.csv").write_text("age,people\n0-99,1\n")
    checkpoint = OpenCheckpoint()
    checkpoint.record["scenario"]["world"]["ages"] = str(tmp_path / "private.csv")
    assert "scenario.world.ages: names a file that the checkpoint lacks" in refusal_of(checkpoint, tmp_path)


def test_members_that_are_cut_off_get_a_clear_message(tmp_path):
    members = {name: data[:50] for name, data in members_of(SAMPLES / "people.zip").items()}
    with pytest.raises(epitown.InputError, match="is damaged"):
        epitown.Simulation.load(write_zip(tmp_path / "cut.zip", members))


def test_a_checkpoint_that_was_unpacked_and_packed_again_opens(tmp_path):
    members = {"tables/": b"", "inputs/": b""} | members_of(SAMPLES / "people.zip")
    assert epitown.Simulation.load(write_zip(tmp_path / "again.zip", members)).step(days=1)


def test_a_zip_bomb_is_refused_before_anything_is_unpacked(tmp_path, monkeypatch):
    path = write_zip(tmp_path / "bomb.zip", members_of(SAMPLES / "people.zip"))
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive,
        archive.open("inputs/0/map", "w") as file,
    ):
        for _ in range(100):
            file.write(bytes(1 << 20))
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("a member was opened"))
    with pytest.raises(epitown.InputError, match="would unpack to"):
        epitown.Simulation.load(path)


def test_a_table_of_absurdly_many_rows_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_ALWAYS_ALLOWED_BYTES", 1 << 20)
    checkpoint = OpenCheckpoint()
    checkpoint.tables["states"] = pd.DataFrame({"person": np.zeros(2_000_000, np.int32)})
    assert "would unpack to" in refusal_of(checkpoint, tmp_path)


def test_a_checkpoint_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr("epitown.core.machine.free_bytes", lambda: 1000)
    with pytest.raises(epitown.InputError, match="larger machine"):
        epitown.Simulation.load(SAMPLES / "people.zip")


def test_a_folder_is_no_checkpoint(tmp_path):
    with pytest.raises(epitown.InputError, match="Name a checkpoint's file"):
        epitown.Simulation.load(tmp_path)
