"""Risk factors, disability and the health score, after CoV-ABM's equations 1 to 5."""

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.settings import for_each_age
from epitown.inputs.tables import plain
from epitown.world.detail import Health
from epitown.world.model import World, WorldMetadata
from epitown.world.population.households import Residents

HEALTH_STEPS = 1000  # health is rounded to these, so that people fall into few classes
DISABLED = "disabled"
_TRUTH = {
    "yes": True,
    "true": True,
    "1": True,
    "y": True,
    "no": False,
    "false": False,
    "0": False,
    "n": False,
}


def _stated(name: str, extra: Array, metadata: WorldMetadata) -> Array | None:
    for column, (heading, words) in enumerate(metadata.attributes.items()):
        if plain(heading) == plain(name):
            for word in (word for word in words if word.casefold() not in _TRUTH):
                raise SettingError(f'world: the population\'s {heading} has "{word}". Make it yes or no.')
            return np.asarray(np.array([_TRUTH[word.casefold()] for word in words])[extra[:, column]])
    return None


def has(world: World, name: str) -> Array | None:
    """Who has an attribute that is yes or no, if the world knows it."""
    return _stated(name, world.people.extra, world.metadata)


def with_attributes(
    residents: Residents, metadata: WorldMetadata, columns: dict[str, tuple[Array, list[str]]]
) -> Residents:
    """Adds columns of codes with their values, in place of any of the same name."""
    kept = [i for i, name in enumerate(metadata.attributes) if plain(name) not in map(plain, columns)]
    old = list(metadata.attributes.items())
    metadata.attributes = dict(old[i] for i in kept) | {name: values for name, (_, values) in columns.items()}
    extra = np.column_stack([residents.extra[:, kept], *(codes for codes, _ in columns.values())])
    return residents._replace(extra=extra.astype(np.int32))


def draw_health(
    settings: Health, residents: Residents, metadata: WorldMetadata, rng: np.random.Generator
) -> tuple[Array, Array, Residents]:
    """Each person's health, who is disabled, and the residents with the new attributes."""
    age, found = residents.age, {}

    def draw(name: str, prevalence: Array) -> Array:
        drawn, stated = rng.random(len(age)) < prevalence[age], _stated(name, residents.extra, metadata)
        return drawn if stated is None else stated

    upper, lower = np.ones((2, len(age)))
    for name, factor in settings.risk_factors.items():
        if (prevalence := for_each_age(factor.prevalence)).min() < 1:
            found[name] = draw(name, prevalence)
        left = 1 - for_each_age(factor.severity)[age] * found.get(name, True)
        upper, lower = np.minimum(upper, left), lower * left
    health = (
        np.maximum(np.rint((lower + rng.random(len(age)) * (upper - lower)) * HEALTH_STEPS), 1) / HEALTH_STEPS
    )
    found[DISABLED] = draw(DISABLED, for_each_age(settings.disability)) | (health < settings.disabled_below)
    columns = {name: (column, ["no", "yes"]) for name, column in found.items()}
    return health.astype(np.float32), found[DISABLED], with_attributes(residents, metadata, columns)
