"""Whatever happens to a stored file, opening it gives an InputError or a correct load.

A value that is changed to another valid one cannot be told from the original: an age of 31 for 30, say. So a
load is correct if it can be used like any other. The tables of a checkpoint add up, and it goes on for a day
with nobody lost. A results folder gives its tables, its comparison, a plot and its report. Damage to the
bytes of a checkpoint breaks its checksums, so there a load is correct only if it equals the sample.
"""

import contextlib
import tempfile
from pathlib import Path

import damaging
import pandas as pd
import pytest
from damaging import ANALYSES, CHECKPOINT_DAMAGES, PRESETS, SAMPLES
from hypothesis import given, note, settings
from hypothesis import strategies as st

import epitown

RANDOMS = st.randoms(use_true_random=True)  # seeded by hypothesis
COMPARTMENTS = ["susceptible", "latent", "infectious", "recovered", "dead"]


def use_checkpoint(path):
    """Returns the daily table as it was loaded, or None if it was refused."""
    try:
        simulation = epitown.Simulation.load(path)
    except epitown.InputError:
        return None
    states = simulation.states
    people = states["people"].sum() if "people" in states else len(states)
    saved_daily = simulation.daily
    with contextlib.suppress(epitown.InputError):
        simulation.step(days=1)
    assert (simulation.daily[COMPARTMENTS].sum(axis=1) == people).all()
    return saved_daily


def use_folder(folder):
    """Returns whether the folder opened."""
    try:
        opened = epitown.load(folder)
    except epitown.InputError as error:
        assert "manifest.json" in str(error)
        return False
    repr(opened)
    for name in dir(opened):
        if not name.startswith("_"):
            with contextlib.suppress(epitown.InputError):
                member = getattr(opened, name)
                if callable(member):
                    member()
    return True


@pytest.mark.parametrize("damage", CHECKPOINT_DAMAGES)
@settings(max_examples=40)
@given(random=RANDOMS)
def test_a_damaged_checkpoint_is_refused_or_goes_on(damage, random):
    preset = random.choice(PRESETS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "damaged.zip")
        note(f"{preset}: {damage(preset, path, random)}")
        daily = use_checkpoint(path)
    if damage is damaging.damage_file and daily is not None:
        pd.testing.assert_frame_equal(
            daily, epitown.Simulation.load(SAMPLES / "presets" / f"{preset}.zip").daily
        )


@settings(max_examples=60)
@given(random=RANDOMS)
def test_a_manifest_with_a_key_removed_or_changed_is_refused_or_gives_everything(random):
    name = random.choice(PRESETS + ANALYSES)
    with tempfile.TemporaryDirectory() as parent:
        folder = damaging.copy_of(name, Path(parent))
        note(f"{name}: {damaging.edit_manifest(folder, lambda keys: damaging.damage_json(keys, random))}")
        use_folder(folder)


@given(random=RANDOMS)
def test_a_manifest_with_a_damaged_byte_is_refused_or_gives_everything(random):
    name = random.choice(PRESETS + ANALYSES)
    with tempfile.TemporaryDirectory() as parent:
        path = damaging.copy_of(name, Path(parent)) / "manifest.json"
        data, description = damaging.damaged_bytes(path.read_bytes(), random)
        note(f"{name}: {description}")
        path.write_bytes(data)
        use_folder(path.parent)
