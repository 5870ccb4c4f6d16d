"""What each place is used for, and what follows from that: its air, its jobs and its hours."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.inputs.tables import Table, plain, read_table
from epitown.world.detail import Use
from epitown.world.kinds import CODE, KINDS, PLACE_TYPES, SCHOOL_TYPES
from epitown.world.model import Places, Site, World, WorldMetadata
from epitown.world.settings import WorldSettings

Entry = dict[str, Any]
_plain = functools.lru_cache(1 << 14)(plain)
_STOREY_M, _OPEN_AIR_M = 3.0, 100.0
# Opening hours and days a week. All are assumed.
_OPEN = dict.fromkeys(SCHOOL_TYPES, ((8, 16), 5)) | {
    "workplace": ((7, 19), 5),
    "shop": ((8, 20), 7),
    "restaurant": ((10, 23), 7),
    "venue": ((9, 23), 7),
    "park": ((6, 22), 7),
}
_REQUIRED = {"use": ("use", "googlemapstype"), "area_m2": ("aream2", "area")}
_OPTIONAL = {
    "category": ("category", "googleplacetype"),
    "type": ("type", "placetype", "activitytype"),
    "covered": ("coveredpercent", "coveredarea"),
    "staff": ("staff", "workersplace"),
    "m2_per_worker": ("m2perworker", "workersarea"),
}
_TYPE_WORDS = {"1": "workplace", "2": "venue", "3": "shop"} | {name: name for name in PLACE_TYPES[:-1]}


def _filled(use: Use) -> Entry:
    kind = KINDS[use.type]
    hours, days = _OPEN.get(use.type, ((0, 24), 7))
    outdoors = use.type == "park" if use.outdoors is None else use.outdoors
    usual = {
        "area_m2": kind.typical_m2,
        "height_m": _OPEN_AIR_M if outdoors else _STOREY_M,
        "outdoors": outdoors,
        "staff": -1,
        "m2_per_worker": kind.m2_per_worker,
        "open_hours": hours,
        "open_days": days,
    }
    return use.model_dump() | usual | use.model_dump(exclude_none=True)


def read_catalogue(settings: WorldSettings) -> dict[str, Entry]:
    uses = settings.catalogue | (
        _read_file(settings.catalogue_file, settings.catalogue) if settings.catalogue_file else {}
    )
    return {name: _filled(use) for name, use in uses.items()}


def _read_file(path: Path, known: dict[str, Use]) -> dict[str, Use]:
    table = read_table(path, _REQUIRED, _OPTIONAL).without_totals("use")
    cells = table.cells.reindex(columns=[*_REQUIRED, *_OPTIONAL], fill_value="")
    for column in ("use", "category"):
        cells[column] = cells[column].map(as_word)
    if (wrong := (cells["use"].duplicated() | (cells["use"] == "")).to_numpy()).any():
        table.fail(wrong, "use", "comes twice. Keep one row for each use.")
    # A blank takes the value in the row that is named after its category.
    parents = cells.set_index("use", drop=False).reindex(cells["category"]).fillna("").set_axis(cells.index)
    cells = cells.mask(cells == "", parents)
    says_cover = (cells["covered"] != "").to_numpy()
    blanks = {"covered": "100", "staff": "0", "m2_per_worker": "0"}
    table = Table(
        path,
        cells.replace({key: {"": value} for key, value in blanks.items()}),
        {"type": "type"} | table.headings,
        {},
    )
    area, covered, staff, m2_each = (table.numbers(column) for column in ("area_m2", *blanks))
    if (wrong := (area <= 0) | (area > 1e7)).any():
        table.fail(wrong, "area_m2", "is no area of a place. Give it in m².")
    if (covered > 100).any() or 0 < covered.max() <= 1:
        table.fail(covered == covered.max(), "covered", "is not in per cent. Write it from 0 to 100.")
    if (wrong := (staff % 1 != 0) | (staff > 1e6)).any():
        table.fail(wrong, "staff", "is no number of jobs. Correct it.")
    uses = {}
    for i, row in enumerate(cells.itertuples()):
        like = known.get(row.use) or known.get(row.category)
        kind = like.type if like and row.type in ("", "1", "2", "3") else _TYPE_WORDS.get(row.type.casefold())
        if kind not in _TYPE_WORDS:
            table.fail(
                np.arange(len(cells)) == i, "type", f"is no place type. {suggest(row.type, PLACE_TYPES[:-1])}"
            )
        own = {"type": kind, "area_m2": area[i] * (covered[i] / 100 or 1)}
        own |= {"outdoors": not covered[i]} if says_cover[i] else {}
        # AbCSim's table counts pupils among a school's workers.
        if (staff[i] or m2_each[i]) and not (kind in SCHOOL_TYPES and row.type.isdecimal()):
            own |= {"staff": int(staff[i]) or None, "m2_per_worker": None if staff[i] else m2_each[i]}
        own |= {"category": row.category} if row.category else {}
        own |= {} if row.use in known else {"per_1000_people": None, "words": []}
        uses[row.use] = Use(**(like.model_dump() if like else {}) | own)
    return uses


def entry_for(use: str, metadata: WorldMetadata) -> Entry:
    """A use's own entry, or for one that the catalogue lacks, a workplace's."""
    return (
        metadata.catalogue.get(use) or metadata.catalogue.get("workplace") or _filled(Use(type="workplace"))
    )


def as_word(text: str) -> str:
    return text.strip().casefold().replace(" ", "_")


def _entries(places: Places, metadata: WorldMetadata) -> tuple[list[Entry], Array]:
    """Entries, each with its `name`, and each place's."""
    by_type = [
        metadata.catalogue.get(name) or _filled(Use.model_construct(type=name)) for name in PLACE_TYPES
    ]
    named = [entry | {"name": name} for name, entry in zip(PLACE_TYPES, by_type, strict=True)]
    named += [metadata.catalogue[name] | {"name": name} for name in metadata.uses if metadata.catalogue]
    has_use = (places.use >= 0) & bool(metadata.catalogue)
    return named, np.where(has_use, len(PLACE_TYPES) + places.use, places.type)


def _trait(places: Places, metadata: WorldMetadata, key: str) -> Array:
    entries, own = _entries(places, metadata)
    return np.asarray(np.array([entry[key] for entry in entries]).take(own, axis=0))


def trait(world: World, key: str) -> Array:
    """For each place, a key of `Use` with its default filled in."""
    return _trait(world.places, world.metadata, key)


def volumes_m3(world: World) -> Array:
    return np.asarray(np.maximum(world.places.area_m2, 1) * trait(world, "height_m"), np.float32)


def jobs_in(places: Places, metadata: WorldMetadata) -> Array:
    staff = _trait(places, metadata, "staff")
    by_area = np.ceil(places.area_m2 / _trait(places, metadata, "m2_per_worker"))
    return np.where(staff >= 0, staff, by_area).astype(np.int32)


def select(world: World, names: Sequence[str], key: str) -> Array:
    """A mask of the places that have any of these place types, uses or categories."""
    places, metadata, wanted = world.places, world.metadata, {plain(name) for name in names}
    categories = [entry["category"] for entry in metadata.catalogue.values() if entry["category"]]
    known = {_plain(name): name for name in (*PLACE_TYPES, *metadata.uses, *categories)}
    for name in names:
        if plain(name) not in known:
            raise SettingError(
                f'{key}: "{name}" is no place type, use or category. {suggest(name, known.values())}'
            )

    def fits(name: str) -> bool:
        return bool({_plain(name), _plain(metadata.catalogue.get(name, {}).get("category") or name)} & wanted)

    by_type, by_use = (np.array([*map(fits, words), False]) for words in (PLACE_TYPES, metadata.uses))
    # A name that is both a type and a use means the use, so that a restaurant is not every café.
    is_type = np.array([plain(name) in wanted and name not in metadata.catalogue for name in PLACE_TYPES])
    return np.asarray(
        np.where(places.use >= 0, by_use[places.use] | is_type[places.type], by_type[places.type])
    )


def destinations(world: World, names: Sequence[str], key: str) -> Array:
    """Those of the places that `select` finds which lie in the town and are no homes."""
    places = world.places
    return np.flatnonzero(select(world, names, key) & ~places.outside & (places.type != CODE["home"]))


def code_by_word(metadata: WorldMetadata) -> dict[str, int]:
    listed = [
        (word, code) for code, name in enumerate(metadata.uses) for word in metadata.catalogue[name]["words"]
    ]
    return {
        as_word(word): code for word, code in (*listed, *((name, i) for i, name in enumerate(metadata.uses)))
    }


def give_uses(site: Site, rng: np.random.Generator) -> Site:
    """Gives a map's places their uses: by its words, or else at random as the papers did."""
    metadata, venues, codes = site.metadata, site.venues, code_by_word(site.metadata)
    entries = [metadata.catalogue[name] for name in metadata.uses]
    type_of = np.array([CODE[entry["type"]] for entry in entries], np.uint8)
    use = np.array([codes.get(word, -1) for word in (() if site.words is None else site.words)], np.int32)
    use[(use >= 0) & (type_of[use] == CODE["home"])] = -1
    unknown = use < 0
    for code in np.unique(venues.type[unknown]):
        options = [i for i, entry in enumerate(entries) if type_of[i] == code and not entry["words"]]
        if options:
            weight = np.array([entries[i]["per_1000_people"] or 1 for i in options], float)
            rows = np.flatnonzero(unknown & (venues.type == code))
            use[rows] = rng.choice(options, len(rows), p=weight / weight.sum())
    if drawn := np.count_nonzero(unknown & (use >= 0)):
        metadata.notes.append(
            f"{drawn:,} of {len(use):,} places fit no word of world.catalogue, and draw a use of their type."
        )
    return site._replace(venues=venues._replace(use=use, type=np.where(use >= 0, type_of[use], venues.type)))
