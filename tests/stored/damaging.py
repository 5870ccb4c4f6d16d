"""The samples that releases stored, and ways to edit or damage copies of them."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

SAMPLES = Path(__file__).with_name("1")
PRESETS = ("town", "comokit", "comokit-micro", "comokit-macro", "cov-abm", "abcsim", "humat", "zonal")
ANALYSES = ("calibrate", "sweep", "sensitivity")
ODD_VALUES = (None, True, "", "odd", [], [[]], {}, {"odd": 1}, -1, 0, 1, 0.5, 10**12, 1e300, float("nan"))


class OpenCheckpoint:
    """A sample's members, decoded so that a test can change them and save the result."""

    def __init__(self, preset="town"):
        self.members = members_of(SAMPLES / "presets" / f"{preset}.zip")
        self.record = json.loads(self.members.pop("checkpoint.json"))
        self.world = dict(np.load(io.BytesIO(self.members.pop("world.npz"))))
        self.metadata = json.loads(self.world.pop("facts").tobytes())
        names = [name for name in self.members if name.startswith("tables/")]
        self.tables = {Path(name).stem: pd.read_parquet(io.BytesIO(self.members.pop(name))) for name in names}

    def save(self, path):
        world = io.BytesIO()
        np.savez(world, facts=np.frombuffer(json.dumps(self.metadata).encode(), np.uint8), **self.world)
        members = {"checkpoint.json": json.dumps(self.record), "world.npz": world.getvalue()}
        members |= {f"tables/{name}.parquet": table.to_parquet() for name, table in self.tables.items()}
        return write_zip(path, members | self.members)


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def copy_of(name, parent):
    """A copy of a preset's results folder, or of an analysis."""
    sample = SAMPLES / "presets" / name if name in PRESETS else SAMPLES / name
    return shutil.copytree(sample, parent / name)


def edit_manifest(folder, edit):
    path = folder / "manifest.json"
    manifest = json.loads(path.read_text(encoding="utf-8"))
    note = edit(manifest)
    path.write_text(json.dumps(manifest), encoding="utf-8")
    return note


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


# Each of the functions below does one random damage, and returns a description of it.


def damage_json(data, random):
    """Removes a key or an entry at some depth, or gives it an odd value."""
    parent = data
    path = []
    while True:
        key = random.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        path.append(key)
        if not isinstance(parent[key], dict | list) or not parent[key] or random.random() < 0.15:
            break
        parent = parent[key]
    if random.random() < 0.3:
        del parent[key]
        return f"removed {path}"
    parent[key] = random.choice(ODD_VALUES)
    return f"set {path} to {parent[key]!r}"


def damaged_bytes(data, random):
    at = random.randrange(len(data))
    if random.random() < 0.2:
        return data[:at], f"cut off at byte {at}"
    return data[:at] + bytes([data[at] ^ random.randrange(1, 256)]) + data[at + 1 :], f"changed byte {at}"


def damage_file(preset, path, random):
    data, note = damaged_bytes((SAMPLES / "presets" / f"{preset}.zip").read_bytes(), random)
    path.write_bytes(data)
    return note


def damage_member(preset, path, random):
    """The zip file stays sound, so its checksums do not give the damage away."""
    members = members_of(SAMPLES / "presets" / f"{preset}.zip")
    name = random.choice(list(members))
    way = random.choice(["remove", "swap", "bytes", "bytes", "bytes", "bytes"])
    if way == "remove":
        del members[name]
    elif way == "swap":
        members[name] = random.choice(list(members.values()))
    else:
        members[name], way = damaged_bytes(members[name], random)
    write_zip(path, members)
    return f"{name}: {way}"


def damage_record(preset, path, random):
    checkpoint = OpenCheckpoint(preset)
    data = random.choice([checkpoint.record, checkpoint.record["scenario"], checkpoint.metadata])
    note = damage_json(data, random)
    checkpoint.save(path)
    return note


def damage_array(preset, path, random):
    checkpoint = OpenCheckpoint(preset)
    name = random.choice(list(checkpoint.world))
    array = checkpoint.world[name]
    way = random.choice(["remove", "shorten", "reshape", "retype", *6 * ["value"]])
    if way == "remove":
        del checkpoint.world[name]
    elif way == "shorten" and array.ndim:
        checkpoint.world[name] = array[: random.choice([0, len(array) // 2, -1])]
    elif way == "retype" and not array.dtype.names:
        checkpoint.world[name] = array.astype(random.choice(["i1", "i8", ">i4", "f8", "U3"]))
    elif way == "value" and array.size:
        column = array[random.choice(array.dtype.names)] if array.dtype.names else array
        at = tuple(random.randrange(length) for length in column.shape)
        column[at] = _odd_number(column, random)
        way = f"set {at} to {array[at]}"
    else:
        checkpoint.world[name] = array[None]
    checkpoint.save(path)
    return f"{name}: {way}"


def damage_table(preset, path, random):
    checkpoint = OpenCheckpoint(preset)
    name = random.choice(list(checkpoint.tables))
    table = checkpoint.tables[name]
    column = random.choice(list(table))
    row = random.randrange(len(table))
    way = random.choice(["drop column", "drop row", "repeat row", "retype", *4 * ["value"]])
    if way == "drop column":
        table = table.drop(columns=column)
    elif way == "drop row":
        table = table.drop(index=row).reset_index(drop=True)
    elif way == "repeat row":
        table = pd.concat([table, table.iloc[[row]]], ignore_index=True)
    elif way == "retype":
        table[column] = [random.choice(["odd", 1.5, 7, True, None, [1]])] * len(table)
    else:
        values = table[column].to_numpy().copy()
        if values.dtype.kind in "iuf":
            values[row] = _odd_number(values, random)
        else:
            values[row] = random.choice([None, values[0], values[-1]])
        table[column] = values
    checkpoint.tables[name] = table
    checkpoint.save(path)
    return f"{name}.{column}, row {row}: {way}"


def _odd_number(column, random):
    if column.dtype.kind == "b":
        return random.random() < 0.5
    if column.dtype.kind == "f":
        return random.choice([np.nan, np.inf, -np.inf, -1, 0, 1e-30, 0.5, 1e6, 1e30])
    limits = np.iinfo(column.dtype)
    most = int(column.max())
    value = random.choice([limits.min, limits.max, -2, -1, 0, most, most + 1, random.randint(0, abs(most))])
    return min(max(value, limits.min), limits.max)


CHECKPOINT_DAMAGES = (damage_file, damage_member, damage_record, damage_array, damage_table)
