"""Giving each resident the traits of a respondent of their age and sex, and the needs of one of their
profile.
"""

from typing import NamedTuple

import numpy as np

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.core.words import percent
from epitown.inputs.tables import plain
from epitown.world.model import WorldMetadata
from epitown.world.population.health import with_attributes
from epitown.world.population.households import ADULT, Residents
from epitown.world.survey.respondents import YES, read_respondents
from epitown.world.survey.settings import PROFILE, Survey
from epitown.world.survey.tree import grow, table_of

_LIFE_STAGES = (25, 45, 65)  # keeps pensioners from the traits of students, whatever the tree splits on
_CHILD = "child"
_NEAR_CHANCE = 0.6


class Polled(NamedTuple):
    residents: Residents
    respondent: Array  # whose needs each has
    occupation: Array  # or -1 where the survey does not settle it


def _alike(own: Array, theirs: Array, rng: np.random.Generator) -> Array:
    """For each of `own`, a random one of `theirs` with the same value, or -1."""
    order = np.argsort(theirs, kind="stable")
    first, last = np.searchsorted(theirs[order], own), np.searchsorted(theirs[order], own, side="right")
    drawn = first + (rng.random(len(own)) * (last - first)).astype(np.int64)
    return np.where(last > first, order.take(drawn, mode="clip"), -1)


def poll(settings: Survey, residents: Residents, metadata: WorldMetadata, seed: int) -> Polled:
    respondents = read_respondents(settings, metadata)
    rng = generator(seed, "survey")
    traits, profiles = respondents.traits, grow(respondents, settings, seed)
    for name in (name for name in [*traits, PROFILE][2:] if plain(name) in map(plain, metadata.attributes)):
        raise SettingError(
            f'world.survey: the residents have "{name}" already. Rename one, or leave it out of '
            f"world.survey.traits."
        )
    rows = table_of(traits)
    cuts = sorted({*_LIFE_STAGES, *profiles.age_cuts})
    is_adult = residents.age >= ADULT
    band, their_band = np.digitize(residents.age, cuts), np.digitize(rows[:, 0], cuts)
    covered = np.unique(their_band)
    band = covered[np.abs(np.arange(len(cuts) + 1)[:, None] - covered).argmin(axis=1)][band]
    donor = _alike(3 * band + residents.sex, 3 * their_band + rows[:, 1].astype(int), rng)
    donor = np.where(donor >= 0, donor, _alike(band, their_band, rng))

    # A profile depends on a person through their donor, age and sex alone.
    kinds, kind = np.unique((donor * 256 + residents.age) * 3 + residents.sex, return_inverse=True)
    own, age, sex = rows[kinds // 3 // 256], kinds // 3 % 256, kinds % 3
    own[:, 0] = age
    own[:, 1] = np.where(sex * own[:, 1], sex, own[:, 1])  # the donor's, unless both are known
    profile, their_profile = profiles.of(own)[kind], profiles.of(rows)
    respondent = _alike(profile, their_profile, rng)
    respondent = np.where(respondent >= 0, respondent, donor).astype(np.int32)

    names = [f"Profile {number}" for number in range(1, len(profiles.rules) + 1)]
    columns = {PROFILE: (profile, names)}
    for name, (values, labels) in list(traits.items())[2:]:
        distinct, codes = np.unique(values, return_inverse=True)
        words = [f"{value:.10g}" if labels is None else labels[value] for value in distinct]
        columns[name] = (codes[donor], words)
    for name, (codes, words) in columns.items():
        if not is_adult.all():
            words = words if _CHILD in words else [*words, _CHILD]
            columns[name] = np.where(is_adult, codes, words.index(_CHILD)), words
    metadata.answers = respondents.needs
    says_yes = respondents.answer == YES
    metadata.survey = profiles.scores | {
        "is_synthetic": settings.file is None,
        "respondents": len(rows),
        "needs": list(respondents.needs),
        "saying_yes": float(says_yes[respondent[is_adult]].mean()) if is_adult.any() else None,
        "profiles": [
            {
                "name": name,
                "rule": rule,
                "respondents": int(np.count_nonzero(their_profile == code)),
                "saying_yes": int(np.count_nonzero(says_yes[their_profile == code])),
                "adults": int(np.count_nonzero(profile[is_adult] == code)),
            }
            for code, (name, rule) in enumerate(zip(names, profiles.rules, strict=True))
        ],
    }
    _remark(
        metadata,
        respondents.source.name,
        list(traits),
        np.isin(np.digitize(residents.age[is_adult], cuts), covered),
    )
    return Polled(
        with_attributes(residents, metadata, columns),
        respondent,
        np.where(is_adult, respondents.occupation[donor], -1),
    )


def _remark(metadata: WorldMetadata, source: str, traits: list[str], is_covered: Array) -> None:
    survey = metadata.survey
    if survey["is_synthetic"]:
        metadata.warnings.append(
            "The survey is synthetic, so the residents' traits and needs are invented. Give a real one as "
            "world.survey.file."
        )
    metadata.notes.append(
        f"A tree on {', '.join(traits)} sorts the {survey['respondents']:,} respondents of {source} into "
        f"{len(survey['profiles'])} profiles. It gives the answer of {percent(survey['accuracy'])} of "
        f"{survey['tested']:,} held-out rows, where always giving the commoner answer would get "
        f"{percent(survey['majority_accuracy'])}. With both answers weighed alike it gets "
        f"{percent(survey['balanced_accuracy'])}, where chance is 50%."
    )
    if survey["balanced_accuracy"] < _NEAR_CHANCE:
        metadata.warnings.append(
            f"The profiles of {source} tell its answers apart little better than chance."
        )
    if not is_covered.all():
        metadata.warnings.append(
            f"{source} has nobody of the age of {percent(1 - is_covered.mean())} of the adults, who take "
            "their traits from the nearest ages."
        )
