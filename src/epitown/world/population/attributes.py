"""The residents' further columns, such as a risk factor or a survey's trait, which policies can select by."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array
from epitown.inputs.tables import plain
from epitown.world.model import WorldMetadata
from epitown.world.population.households import Residents


class Attribute(NamedTuple):
    """One categorical column of the population."""

    codes: Array  # by person: an index into `labels`
    labels: list[str]


def with_attributes(residents: Residents, metadata: WorldMetadata, added: dict[str, Attribute]) -> Residents:
    """Adds attributes to the residents and their labels to the metadata, in place of any of the same name."""
    replaced = {plain(name) for name in added}
    kept = {name: column for column, name in enumerate(metadata.attributes) if plain(name) not in replaced}
    metadata.attributes = {name: metadata.attributes[name] for name in kept}
    metadata.attributes |= {name: attribute.labels for name, attribute in added.items()}
    kept_codes = residents.extra[:, list(kept.values())]
    extra = np.column_stack([kept_codes, *(attribute.codes for attribute in added.values())])
    return residents._replace(extra=extra.astype(np.int32))
