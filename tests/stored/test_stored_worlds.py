"""The stored names of a world, and the checks between a file and the kernels."""

import dataclasses
import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from damaging import PRESETS, OpenCheckpoint, members_of, write_zip
from helpers import scenario

import epitown
from epitown.metapopulation.model import AT_HOME, FLOW, Region
from epitown.mobility.plans import ACTIVITIES, EMERGENCY, VISIT, Plans
from epitown.stored import worlds
from epitown.stored.world import checks, metadata, names
from epitown.study.world_cache import get_world
from epitown.world.kinds import PLACE_TYPES
from epitown.world.model import OCCUPATIONS, SEXES, TIE_KINDS, People, Places, Ties, WorldMetadata

WHAT_TO_DO = (
    "Change stored/world/names.py, and unless a field is only renamed, append a migration in worlds.py."
)


def built(people):
    return get_world(scenario(people), {}, lambda people: None)


@pytest.mark.parametrize(
    ("part", "columns"),
    [
        (People, names.PEOPLE),
        (Places, names.PLACES),
        (Ties, names.TIES),
        (Plans, names.PLANS),
        (Region, names.REGION),
    ],
)
def test_every_field_has_a_stored_name(part, columns):
    fields = sorted(set(part._fields) - {"world"})
    assert sorted(column.field for column in columns.values()) == fields, WHAT_TO_DO


def test_every_metadata_field_has_a_stored_name_and_a_type():
    fields = sorted(field.name for field in dataclasses.fields(WorldMetadata))
    assert sorted(names.METADATA_FIELDS.values()) == fields, WHAT_TO_DO
    assert set(names.METADATA_FIELDS) == set(metadata.Metadata.model_fields)


def test_records_lie_in_memory_as_they_are_stored():
    assert names.PLANS["Plans.visits"].dtype == VISIT, WHAT_TO_DO
    assert names.REGION["Region.lines"].dtype == FLOW, WHAT_TO_DO


def test_stored_codes_keep_their_meaning():
    """If this fails, append a migration that renumbers the stored arrays. Then update these lists."""
    released = {
        SEXES: "unknown female male",
        OCCUPATIONS: "none pupil worker",
        TIE_KINDS: "household classmates colleagues friends neighbours",
        PLACE_TYPES: "home kindergarten school university workplace shop restaurant venue park hospital "
        "transport outside",
        ACTIVITIES: "school work shopping eating leisure visiting neighbours outdoors sport other relatives "
        "travel gathering",
    }
    for today, words in released.items():
        assert list(today[: len(words.split())]) == words.split()
    assert (EMERGENCY, AT_HOME) == (13, 14)


def test_renaming_a_field_or_its_class_leaves_the_format_alone(monkeypatch):
    before = built(300)
    renamed = dataclasses.make_dataclass("Residents", ["years", *People._fields[1:]])
    monkeypatch.setattr(worlds, "People", renamed)
    monkeypatch.setitem(names.PEOPLE, "People.age", names.PEOPLE["People.age"]._replace(field="years"))
    after = worlds.pack(worlds.world_in(before), worlds.plans_in(before))
    assert set(after) == set(before)
    assert [name for name in before if not np.array_equal(after[name], before[name])] == []


def setting(name, at, value, field=None):
    def edit(checkpoint):
        array = checkpoint.world[name][field] if field else checkpoint.world[name]
        array[at] = value

    return edit


def replacing(name, change):
    return lambda checkpoint: checkpoint.world.update({name: change(checkpoint.world[name])})


def without_plans(checkpoint):
    for name in ("Plans.first", "Plans.visits"):
        checkpoint.world[name] = checkpoint.world[name][:0]


def with_world_of(preset):
    def edit(checkpoint):
        other = OpenCheckpoint(preset)
        checkpoint.world = other.world
        checkpoint.metadata = other.metadata

    return edit


@pytest.mark.parametrize(
    ("preset", "edit", "named"),
    [
        ("town", lambda checkpoint: checkpoint.world.pop("Places.use"), "Places.use: is missing"),
        ("town", replacing("People.age", lambda array: array[:-1]), "People.sex: has the shape"),
        ("town", replacing("People.home", lambda array: array.astype("i8")), "People.home: holds int64"),
        ("town", replacing("Plans.visits", lambda array: array[:-1]), "Plans.first"),
        ("town", replacing("Plans.period", lambda array: array * 0), "Plans.period"),
        ("town", setting("People.age", 0, 200), "People.age"),
        ("town", setting("People.base", 0, 10**6), "People.base"),
        ("town", setting("People.home", 200, 0), "People.home: is not sorted"),
        ("town", setting("Places.type", 0, 99), "Places.type"),
        ("town", setting("Places.district", 0, 1), "Places.district"),
        ("town", setting("Places.building", 0, 2**31 - 1), "Places.building"),
        ("town", setting("Places.x", 0, np.nan), "Places.x"),
        ("town", setting("Places.area_m2", 0, np.inf), "Places.area_m2"),
        ("town", setting("Ties.others", -1, 300), "Ties.others"),
        ("town", setting("Ties.span", (5, 3, 1), 10**6), "Ties.span"),
        ("town", setting("Ties.span", (5, 3, 1), 0), "Ties.span: has a range that ends before"),
        ("town", setting("Ties.span", (0, 0, 1), 200), "Ties.span: differs from the households"),
        ("town", setting("Plans.home", 0, 1), "Plans.home"),
        ("town", setting("Plans.first", 7, 0), "Plans.first"),
        ("town", setting("Plans.visits", -1, -1, "place"), "Plans.visits.place"),
        ("town", setting("Plans.visits", 0, 0, "place"), "own home"),
        ("town", setting("Plans.visits", 0, 99, "activity"), "Plans.visits.activity"),
        ("town", setting("Plans.visits", 0, True, "chained"), "follows no other"),
        ("town", setting("Plans.visits", -1, 20_000, "end"), "Plans.visits.end"),
        ("town", setting("Plans.visits", -1, 0, "start"), "past midnight"),
        ("town", replacing("Plans.visits", lambda array: array[[1, 0, *range(2, len(array))]]), "order"),
        ("town", lambda checkpoint: checkpoint.metadata.update(districts=3), "facts.districts"),
        ("town", without_plans, "needs a week"),
        ("town", with_world_of("comokit-macro"), "world of individuals"),
        ("comokit-macro", with_world_of("town"), "world of groups"),
        ("zonal", with_world_of("town"), "facts.plan"),
        ("comokit-micro", with_world_of("zonal"), "facts.plan"),
        ("zonal", setting("Places.x", 0, -500), "off the plane"),
        ("zonal", lambda checkpoint: checkpoint.metadata["districts"].append("D1"), "zones of a plane"),
        ("comokit-micro", lambda checkpoint: checkpoint.metadata["plan"].update(lifts=[[0, 999]]), "lifts"),
        ("comokit-micro", lambda checkpoint: checkpoint.metadata["plan"]["outlines"].pop(), "outlines"),
        ("comokit-micro", lambda checkpoint: checkpoint.metadata["plan"]["floors"].pop(), "a floor"),
        ("cov-abm", lambda checkpoint: checkpoint.metadata["catalogue"].pop("zoo"), "facts.catalogue"),
        ("cov-abm", lambda checkpoint: checkpoint.metadata["attributes"]["obesity"].pop(), "People.extra"),
        ("humat", setting("People.respondent", 0, 10**6), "People.respondent"),
        ("comokit-macro", setting("Region.group", 0, 99), "Region.group"),
        ("comokit-macro", setting("Region.heads", 0, -1), "Region.heads"),
        ("comokit-macro", setting("Region.lines", -1, 99, "site"), "Region.lines.site"),
        ("comokit-macro", setting("Region.entry_line", 0, 10**6), "Region.entry_line"),
        ("comokit-macro", setting("Region.first_entry", 5, 10**6), "Region.first_entry"),
        ("comokit-macro", setting("Region.entry_share", 0, 0.3), "Region.entry_share"),
        ("comokit-macro", setting("Region.pair_rate", 0, np.nan), "Region.pair_rate"),
    ],
)
def test_a_damaged_world_is_refused_by_the_name_of_its_array(tmp_path, preset, edit, named):
    checkpoint = OpenCheckpoint(preset)
    edit(checkpoint)
    with pytest.raises(epitown.InputError, match=rf"damaged\.zip: its world: is damaged .*{named}"):
        epitown.Simulation.load(checkpoint.save(tmp_path / "damaged.zip"))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_sound_world_passes_however_its_people_fall_into_batches(monkeypatch, tmp_path, preset):
    monkeypatch.setattr(checks, "_PEOPLE_A_BATCH", 7)
    world = members_of(OpenCheckpoint(preset).save(tmp_path / "sound.zip"))["world.npz"]
    assert worlds.people_in(worlds.read(io.BytesIO(world), "world")) in (100, 300)


def test_checking_needs_little_memory_beside_the_world(monkeypatch):
    monkeypatch.setattr(checks, "_PEOPLE_A_BATCH", 256)
    stored = built(20_000)
    checks.check_values(stored)  # the first call builds the validators
    tracemalloc.start()
    checks.check_values(stored)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.05 * sum(array.nbytes for array in stored.values())


def test_an_array_that_claims_an_absurd_size_is_refused_before_it_is_allocated(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": (10**15,)})
    path = write_zip(tmp_path / "world.npz", {"People.age.npy": header.getvalue()})
    with path.open("rb") as file, pytest.raises(epitown.InputError, match=r"People\.age: is not as long"):
        worlds.read(file, path)


@pytest.mark.parametrize("damage", ["an index", "no plans", "cut off", "a method"])
def test_a_damaged_cache_entry_is_built_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("EPITOWN_CACHE", str(tmp_path))
    sound = built(300)
    (path,) = tmp_path.rglob("*.npz")
    if damage == "an index":
        np.savez(path, **sound | {"Ties.others": sound["Ties.others"] + 10**6})
    elif damage == "no plans":
        np.savez(path, **sound | {name: sound[name][:0] for name in ("Plans.first", "Plans.visits")})
    elif damage == "cut off":
        path.write_bytes(path.read_bytes()[:1000])
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as archive:
            archive.writestr("People.age.npy", b"")
    again = built(300)
    with path.open("rb") as file:
        cached = worlds.read(file, path)
    for stored in (again, cached):
        assert all(np.array_equal(stored[name], sound[name]) for name in sound)
