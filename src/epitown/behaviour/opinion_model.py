"""Opinions laid out for one town. All runs share it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from epitown.behaviour.decision import ACCEPT, REJECT, SILENT, OpinionState
from epitown.behaviour.networks import Directory, Ties, connect, directory_of
from epitown.behaviour.settings import Need, Opinions
from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.random import Key, generator, stream
from epitown.world.model import World
from epitown.world.population.households import ADULT
from epitown.world.survey.settings import BELONGINGNESS, HEDONISM, MAX_NEEDS, PROFILE


class OpinionModel(NamedTuple):
    settings: Opinions
    needs: list[str]
    answers: dict[str, dict[str, list[float]]]  # as `WorldMetadata` has them
    respondent: Array
    guide: Array  # by person: whose stance they follow
    directory: Directory
    ties: Ties
    profile: Array  # by person
    profiles: list[str]
    tiring: Array  # by need
    alarming: Array


def build_opinion_model(
    settings: Opinions, world: World, seed: int, age_groups: dict[str, int]
) -> OpinionModel:
    """Without a survey, the profiles are the age groups, which come with their first ages."""
    people, answers = world.people, world.metadata.answers
    for name in (name for name in settings.needs if name in answers):
        raise SettingError(
            f"opinions.needs.{name}: has no effect, as world.survey gives that need. Remove it."
        )
    if answers and HEDONISM not in (*answers, *settings.needs):
        raise SettingError(
            f'world.survey: has no need "{HEDONISM}", which breaks ties. Rename the columns of the need that '
            "is nearest to pleasure or comfort, or give opinions.needs.hedonism, with importance = 0 to "
            "leave it out."
        )
    needs = list(dict.fromkeys([BELONGINGNESS, HEDONISM, *answers, *settings.needs]))
    for name in settings.needs:
        for other in (other for other in needs if other != name and other == name.strip().casefold()):
            raise SettingError(f'opinions.needs.{name}: would be a need beside "{other}". Spell it that way.')
    if len(needs) > MAX_NEEDS:
        raise SettingError(
            f"opinions.needs: there are {len(needs)} in all, and the limit is {MAX_NEEDS}. Merge some."
        )

    def turned(key: str, names: Sequence[str] | None, strength: float) -> Array:
        for name in sorted(set(names or ()) - set(needs[1:])):
            raise SettingError(
                f'opinions.{key}.needs: "{name}" is no need that it can turn. {suggest(name, needs[1:])}'
            )
        return np.isin(needs, names or needs[1:]) * float(strength)

    everyone = np.arange(len(people.age), dtype=np.int32)
    eldest = np.lexsort((people.age, people.home))[people.first_members()[1:] - 1].astype(np.int32)
    guide = np.where(people.age >= ADULT, everyone, eldest[people.home])
    directory = directory_of(world, everyone[guide == everyone], generator(seed, "circles"))
    if world.metadata.survey:
        profiles = world.metadata.attributes[PROFILE]
        profile = people.extra[:, list(world.metadata.attributes).index(PROFILE)]
    else:
        profiles, profile = list(age_groups), np.digitize(people.age, list(age_groups.values())) - 1
    fatigue, fear, none = settings.fatigue, settings.fear, np.zeros(len(needs))
    return OpinionModel(
        settings,
        needs,
        answers,
        people.respondent,
        guide,
        directory,
        connect(world, settings, directory),
        profile.astype(np.int64),
        profiles,
        turned("fatigue", fatigue.needs, fatigue.strength) if fatigue else none,
        turned("fear", fear.needs, fear.strength) if fear else none,
    )


def draw_minds(opinion_model: OpinionModel, key: Key) -> OpinionState:
    """Before anyone has chosen. What a survey does not give is drawn for each run."""
    settings, people, needs = opinion_model.settings, len(opinion_model.guide), len(opinion_model.needs)
    importance, satisfaction = np.empty((people, needs)), np.zeros((people, needs, 2))
    for i, name in enumerate(opinion_model.needs):
        stated, values = opinion_model.answers.get(name, {}), {}
        for part, bounds in settings.needs.get(name, Need()):
            if part in stated:
                values[part] = np.take(stated[part], opinion_model.respondent)
            elif bounds:
                values[part] = generator(key, "need", name, part).uniform(bounds[0], bounds[1], people)
        importance[:, i], satisfaction[:, i, ACCEPT] = values["importance"], values["accepting"]
        satisfaction[:, i, REJECT] = values.get("rejecting", -values["accepting"])
    mean, sd = settings.threshold_mean, max(settings.threshold_sd, 1e-300)
    least, most = special.ndtr((np.array([0, 1]) - mean) / sd)
    stance = np.full(people, SILENT, np.uint8)
    stance[opinion_model.directory.people] = ACCEPT
    return OpinionState(
        stance=stance,
        threshold=mean + sd * special.ndtri(generator(key, "threshold").uniform(least, most, people)),
        fatigue=np.zeros(people),
        dilemmas=np.zeros(people, np.uint8),
        contacts=np.zeros((people, 2), np.int16),
        importance=importance,
        satisfaction=satisfaction,
        tiring=opinion_model.tiring,
        fear=np.zeros(needs),
        tie_share=float(settings.tie_share),
        coin=stream(key, "coin"),
    )
