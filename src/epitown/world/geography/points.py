"""Places from a layer of points."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from epitown.core.errors import InputError
from epitown.core.words import counted
from epitown.inputs.layers import find_column
from epitown.inputs.tables import Table, typed_text
from epitown.world.geography.catalogue import as_word, code_by_word
from epitown.world.geography.districts import read_beside_map
from epitown.world.geography.vocabulary import BUILDING_WORDS, UNUSED
from epitown.world.kinds import CODE, KINDS
from epitown.world.model import Site, WorldMetadata, new_places

_FAR_M = 50_000.0


def with_points(path: Path, site: Site) -> Site:
    """A type such as "bar+restaurant" has the first's use, and the area of both."""
    metadata, layer = site.metadata, read_beside_map(path, site.metadata)
    headings = {"type": ("type", "use"), "name": ("name",), "area_m2": ("aream2",)}
    found = {
        key: column
        for key, usual in headings.items()
        if (column := find_column(path, layer, key, None, usual))
    }
    if "type" not in found:
        raise InputError(f'{path}: has no column "type". Add one that says what each place is.')
    cells = pd.DataFrame(
        {key: [typed_text(cell).strip() for cell in layer[name]] for key, name in found.items()}
    )
    cells = cells.reindex(columns=list(headings), fill_value="").replace({"area_m2": {"": "0"}})
    given_m2 = Table(path, cells.set_axis(range(1, len(cells) + 1)), found, {}).numbers("area_m2")

    code, distinct = pd.factorize(cells["type"])
    by_word = code_by_word(metadata)
    kind, use, usual_m2 = (
        np.array([_meaning(text, metadata, by_word) for text in distinct]).reshape(-1, 3)[code].T
    )
    spots = layer.geometry.representative_point().to_numpy()
    x, y = shapely.get_x(spots), shapely.get_y(spots)
    homes = KDTree(site.housing.xy())
    distance, home = homes.query(np.nan_to_num(np.column_stack([x, y]), nan=1e12, posinf=1e12, neginf=1e12))
    if strange := Counter(cells["type"][kind < 0]):
        listed = ", ".join(f'"{word}" ({count:,})' for word, count in strange.most_common(8))
        metadata.warnings.append(
            f"{strange.total():,} places in {path.name} have a type that is not known, and are left out: "
            f"{listed}. Add them to world.catalogue."
        )
    if far := int(np.count_nonzero(distance > _FAR_M)):
        metadata.warnings.append(
            f"{far:,} places in {path.name} have no position or lie far from the town, and are left out."
        )
    if not (kept := (kind >= 0) & (distance <= _FAR_M)).any():
        raise InputError(
            f"{path}: none of its places has a known type and lies near the town. Check its types and its "
            "coordinate system."
        )
    metadata.names += sorted(set(cells["name"]) - {"", *metadata.names})
    name = pd.Index(metadata.names, dtype=object).get_indexer(cells["name"])
    area_m2 = np.where(given_m2 > 0, given_m2, usual_m2)
    points = new_places(
        kind[kept],
        x[kept],
        y[kept],
        area_m2[kept],
        use=use[kept],
        name=name[kept],
        district=site.housing.district[home[kept]],
    )
    venues = site.venues
    is_replaced = np.isin(venues.use, points.use[points.use >= 0]) | np.isin(
        venues.type, points.type[points.use < 0]
    )
    if replaced := int(is_replaced.sum()):
        metadata.notes.append(f"{path.name} takes the place of {counted(replaced, 'other')} of the same use.")
    return site._replace(venues=venues.only(~is_replaced).joined(points))


def _meaning(text: str, metadata: WorldMetadata, codes: dict[str, int]) -> tuple[int, int, float]:
    """The place type or -1, the use or -1, and the usual area."""
    parts = []
    for word in map(as_word, text.split("+")):
        if word in codes:
            entry = metadata.catalogue[metadata.uses[codes[word]]]
            parts.append((CODE[entry["type"]], codes[word], entry["area_m2"]))
        elif (kind := BUILDING_WORDS.get(word, UNUSED)) != UNUSED:
            parts.append((CODE[kind], -1, KINDS[kind].typical_m2))
    if not parts or parts[0][0] == CODE["home"]:
        return -1, -1, 0.0
    return parts[0][0], parts[0][1], sum(area for *_, area in parts)
