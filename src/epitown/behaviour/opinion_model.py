"""The parts of the opinion dynamics that all runs in a town share, and the draw of a run's first opinions."""

from typing import NamedTuple

import numpy as np
from scipy import special

from epitown.behaviour.decision import ACCEPT, BELONGING, REJECT, SILENT, OpinionState
from epitown.behaviour.networks import Directory, SocialTies, connect, directory_of
from epitown.behaviour.settings import Fatigue, Fear, Need, Opinions
from epitown.core.errors import SettingError, suggest
from epitown.core.jit import Array
from epitown.core.random import Key, generator, stream
from epitown.world.model import World
from epitown.world.population.households import ADULT
from epitown.world.survey.settings import BELONGINGNESS, HEDONISM, MAX_NEEDS, PROFILE


class OpinionModel(NamedTuple):
    """The `[opinions]` table, resolved for one town."""

    settings: Opinions
    needs: list[str]  # belongingness, hedonism, and then the rest
    answers: dict[str, dict[str, list[float]]]  # the survey's, by need, quantity and respondent
    respondent: Array  # by person: whose answers they have
    decision_maker: Array  # by person: whose stance they follow. For an adult it is their own.
    directory: Directory
    ties: SocialTies
    profile: Array  # by person: an index into `profiles`
    profiles: list[str]  # the kinds of people by which acceptance is reported
    fatigue_effect: Array  # by need: the share of the way that full fatigue turns it to rejecting
    fear_effect: Array  # by need: the share of the way that full fear turns it to accepting


def build_opinion_model(
    settings: Opinions, world: World, seed: int, age_groups: dict[str, int]
) -> OpinionModel:
    """Resolves the needs, and builds the social network.

    `age_groups` has the first age of each group. They serve as the profiles where there is no survey.
    """
    needs = _needs(settings, world)
    decision_maker = _decision_makers(world)
    deciders = np.flatnonzero(decision_maker == np.arange(len(decision_maker))).astype(np.int32)
    directory = directory_of(world, deciders, generator(seed, "circles"))
    if world.metadata.survey:
        profiles = world.metadata.attributes[PROFILE]
        profile = world.people.extra[:, list(world.metadata.attributes).index(PROFILE)]
    else:
        profiles = list(age_groups)
        profile = np.digitize(world.people.age, list(age_groups.values())) - 1
    return OpinionModel(
        settings=settings,
        needs=needs,
        answers=world.metadata.answers,
        respondent=world.people.respondent,
        decision_maker=decision_maker,
        directory=directory,
        ties=connect(world, settings, directory),
        profile=profile.astype(np.int64),
        profiles=profiles,
        fatigue_effect=_effect_on_needs(settings.fatigue, "fatigue", needs),
        fear_effect=_effect_on_needs(settings.fear, "fear", needs),
    )


def _needs(settings: Opinions, world: World) -> list[str]:
    """The names of all needs, from the survey and the settings, once they are checked."""
    surveyed = world.metadata.answers
    for name in settings.needs:
        if name in surveyed:
            raise SettingError(
                f"opinions.needs.{name}: has no effect, as world.survey gives that need. Remove it."
            )
    if surveyed and HEDONISM not in (*surveyed, *settings.needs):
        raise SettingError(
            f'world.survey: has no need "{HEDONISM}", which breaks ties. Rename the columns of the need that '
            "is nearest to pleasure or comfort, or give opinions.needs.hedonism, with importance = 0 to "
            "leave it out."
        )
    needs = list(dict.fromkeys([BELONGINGNESS, HEDONISM, *surveyed, *settings.needs]))
    for name in settings.needs:
        tidied = name.strip().casefold()
        if tidied != name and tidied in needs:
            raise SettingError(
                f'opinions.needs.{name}: would be a need beside "{tidied}". Spell it that way.'
            )
    if len(needs) > MAX_NEEDS:
        raise SettingError(
            f"opinions.needs: there are {len(needs)} in all, and the limit is {MAX_NEEDS}. Merge some."
        )
    return needs


def _decision_makers(world: World) -> Array:
    """Whose stance each person follows: their own for an adult, and the household's eldest for a child."""
    people = world.people
    by_home_and_age = np.lexsort((people.age, people.home))
    eldest = by_home_and_age[people.first_members()[1:] - 1].astype(np.int32)
    return np.where(people.age >= ADULT, np.arange(len(people.age), dtype=np.int32), eldest[people.home])


def _effect_on_needs(feeling: Fatigue | Fear | None, key: str, needs: list[str]) -> Array:
    """The strength of fatigue or fear on each need. Belongingness depends on a person's contacts alone."""
    if feeling is None:
        return np.zeros(len(needs))
    movable = needs[BELONGING + 1 :]
    if unknown := set(feeling.needs or ()) - set(movable):
        name = min(unknown)
        raise SettingError(
            f'opinions.{key}.needs: "{name}" is no need that it can turn. {suggest(name, movable)}'
        )
    return np.isin(needs, feeling.needs or movable) * float(feeling.strength)


def draw_opinion_state(opinion_model: OpinionModel, key: Key) -> OpinionState:
    """A run's opinions before anyone has chosen. What a survey does not give is drawn afresh for each run."""
    people = len(opinion_model.decision_maker)
    needs = len(opinion_model.needs)
    importance = np.empty((people, needs))
    satisfaction = np.zeros((people, needs, 2))
    for need, name in enumerate(opinion_model.needs):
        values = _draw_need(opinion_model, name, key)
        importance[:, need] = values["importance"]
        satisfaction[:, need, ACCEPT] = values["accepting"]
        satisfaction[:, need, REJECT] = values.get("rejecting", -values["accepting"])
    stance = np.full(people, SILENT, np.uint8)
    stance[opinion_model.directory.people] = ACCEPT
    return OpinionState(
        stance=stance,
        threshold=_draw_thresholds(opinion_model.settings, people, key),
        fatigue=np.zeros(people),
        dilemmas=np.zeros(people, np.uint8),
        contacts=np.zeros((people, 2), np.int16),
        importance=importance,
        satisfaction=satisfaction,
        fatigue_effect=opinion_model.fatigue_effect,
        fear_effect=np.zeros(needs),
        tie_share=float(opinion_model.settings.tie_share),
        tie_break_key=stream(key, "coin"),
    )


def _draw_need(opinion_model: OpinionModel, name: str, key: Key) -> dict[str, Array]:
    """Each person's `importance`, `accepting` and, if it is given, `rejecting` for one need."""
    answers = opinion_model.answers.get(name, {})
    people = len(opinion_model.decision_maker)
    values = {}
    for quantity, bounds in opinion_model.settings.needs.get(name, Need()):
        if quantity in answers:
            values[quantity] = np.take(answers[quantity], opinion_model.respondent)
        elif bounds:
            least, most = bounds
            values[quantity] = generator(key, "need", name, quantity).uniform(least, most, people)
    return values


def _draw_thresholds(settings: Opinions, people: int, key: Key) -> Array:
    """Draws from a normal distribution truncated at 0 and 1, by inverting its distribution function."""
    mean = settings.threshold_mean
    sd = max(settings.threshold_sd, 1e-300)
    least, most = special.ndtr((np.array([0, 1]) - mean) / sd)
    levels = generator(key, "threshold").uniform(least, most, people)
    return np.asarray(mean + sd * special.ndtri(levels))
