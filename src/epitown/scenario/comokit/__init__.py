"""COMOKIT's parameter files as scenario keys, to lie between the preset's and the user's."""

from pathlib import Path

from epitown.core.errors import InputError
from epitown.core.settings import IS_CONFINED
from epitown.inputs.comokit import find
from epitown.inputs.tables import plain
from epitown.scenario.comokit import daily_life, epidemic
from epitown.scenario.comokit.reading import Reading

# In order, so that the virus's own table overrides the general one.
_READERS = {
    "Epidemiological Parameters": epidemic.read_table,
    "SARS-CoV-2": epidemic.read_table,
    "Building type per activity type": daily_life.read_uses,
    "Population parameter": daily_life.read_values,
    "Agenda parameter": daily_life.read_values,
    "Activity weights": daily_life.read_activity_weights,
    "Building type weights": daily_life.read_type_weights,
}


def read_parameters(
    dataset: Path | None, shared: Path | None, has_own_disease: bool, has_agendas: bool
) -> Reading:
    """A dataset's own files override the shared ones. One with ready agendas needs the disease's alone."""
    reading = Reading()
    for folder in filter(None, (shared, dataset)):
        files = {path: read for name, read in _READERS.items() if (path := find(folder, name))}
        if folder == shared and not files:
            raise InputError(
                f"{shared}: has none of COMOKIT's parameter files. Name a folder like Core/Parameters."
            )
        for path, read in files.items():
            if has_own_disease and read is epidemic.read_table:
                reading.warnings.append(f"{path.name} is not read, as the scenario has another disease.")
            elif read is epidemic.read_table or not has_agendas:
                read(path, reading)
                reading.files.append(path.name)
        reading.warnings += _near_misses(folder)
        if (folder / "Variants").is_dir():
            reading.warnings.append(
                "The folder Variants is not read. Give its strains under disease.variants."
            )
    epidemic.apply(reading)
    if dataset and not shared and not IS_CONFINED.get():
        nearby = (parent / "Core" / "Parameters" for parent in dataset.resolve().parents)
        if any(folder.is_dir() for folder in nearby):
            reading.warnings.append(
                "COMOKIT's Core/Parameters folder is not read, so the values are those of its ODD. "
                "To use the folder, name it in world.comokit_parameters."
            )
    return reading


def _near_misses(folder: Path) -> list[str]:
    names = [*_READERS, "Activity parameter", "Activity type weights", "population", "Population Records"]
    stems = tuple(plain(name).removesuffix("s") for name in names)
    read = [find(folder, name) for name in names]
    return [
        f"{path.name} is not read. If it should be, give it COMOKIT's name for it, and save it as CSV."
        for path in sorted(folder.iterdir())
        if path.is_file() and path not in read and plain(path.stem).startswith(stems)
    ]
