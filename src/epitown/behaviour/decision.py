"""Evaluating the two alternatives, to accept the measures or to reject them, and choosing one.

Each person has needs, each with an importance. Each alternative satisfies each need to a degree from -1 to 1.
Equations are numbered as in the HUMAT paper.
"""

from typing import NamedTuple

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, uniform

ACCEPT, REJECT = range(2)  # the alternatives; a person's stance is the one that they chose
SILENT = 2  # added to the stance of a child or of someone who has died, who neither decides nor talks
BELONGING, HEDONIC = range(2)  # the first two needs
# A dilemma is one need that stands against all the others. It is social if that need is belonging.
SOCIAL_DILEMMA, OTHER_DILEMMA = 1, 2

_PREFETCH_AHEAD = 8  # people


class OpinionState(NamedTuple):
    """What everyone thinks, in one run."""

    stance: Array  # by person
    threshold: Array  # by person: the dissonance that they bear without acting
    fatigue: Array  # by person, from 0 to 1
    dilemmas: Array  # by person: the flags of those that they will act on
    contacts: Array  # by person and stance: the number of their living contacts who hold it
    importance: Array  # by person and need
    satisfaction: Array  # by person, need and alternative. That of belonging is worked out when needed.
    fatigue_effect: Array  # by need: the share of the way that full fatigue turns it to rejecting
    fear_effect: Array  # by need: the share of the way that today's fear turns it to accepting
    tie_share: float  # two values within this share of their range count as equal
    tie_break_key: Key  # gives one draw for each person, so that the undecided do not change sides every day


class Network(NamedTuple):
    """Who talks with whom. Person p's contacts are `others[first[p]:first[p + 1]]`, and all are mutual."""

    first: Array
    others: Array


class Evaluation(NamedTuple):
    """How one alternative looks to one person."""

    overall: float  # the mean satisfaction over their needs, weighted by importance
    dissonance: float  # from 0 where all needs agree, to 1 where pros and cons are equal
    hedonic: float  # the weighted satisfaction of the hedonic need alone
    dilemmas: int  # flags


@inline
def _satisfaction_today(opinion_state: OpinionState, person: int, need: int, alternative: int) -> float:
    """How well an alternative satisfies a need, given the person's contacts, their fatigue and the fear."""
    if need == BELONGING:
        contacts = opinion_state.contacts[person, ACCEPT] + opinion_state.contacts[person, REJECT]
        return float((2 * opinion_state.contacts[person, alternative] - contacts) / max(contacts, 1))
    satisfaction = opinion_state.satisfaction[person, need, alternative]
    if_all_for_accepting = 1.0 - 2 * alternative  # 1 for ACCEPT, and -1 for REJECT
    fatigue = opinion_state.fatigue[person] * opinion_state.fatigue_effect[need]
    satisfaction += fatigue * (-if_all_for_accepting - satisfaction)
    satisfaction += opinion_state.fear_effect[need] * (if_all_for_accepting - satisfaction)
    return float(satisfaction)


@inline
def evaluate(opinion_state: OpinionState, person: int, alternative: int) -> Evaluation:
    """Weighs the pros and cons of an alternative over all of a person's needs."""
    needs = len(opinion_state.fatigue_effect)
    pros = 0.0
    cons = 0.0
    hedonic = 0.0
    needs_for = 0  # a bit for each need
    needs_against = 0
    for need in range(needs):
        satisfaction = _satisfaction_today(opinion_state, person, need, alternative)
        value = satisfaction * opinion_state.importance[person, need]  # equation 1
        # The sign is unpredictable, so both sides are updated without a branch.
        pros += max(value, 0.0)
        cons += max(-value, 0.0)
        needs_for |= wide(value > 0) << need
        needs_against |= wide(value < 0) << need
        if need == HEDONIC:
            hedonic = value
    overall = (pros - cons) / needs  # equation 2
    dissonance = 2 * min(pros, cons) / max(pros + cons, 1e-300)  # equation 3
    return Evaluation(overall, dissonance, hedonic, _dilemmas(needs_for, needs_against, needs))


@inline
def _dilemmas(needs_for: int, needs_against: int, needs: int) -> int:
    """The dilemma flags, from a bit for each need that speaks for an alternative and each against it."""
    # Multiplying by a condition spares branches that could not be predicted.
    lone_needs = _if_single_bit(needs_for) | _if_single_bit(needs_against)
    none_is_neutral = (needs_for | needs_against) == (1 << needs) - 1
    lone_needs *= none_is_neutral
    belonging_bit = 1 << BELONGING
    return SOCIAL_DILEMMA * (lone_needs & belonging_bit) + OTHER_DILEMMA * (lone_needs > belonging_bit)


@inline
def _if_single_bit(bits: int) -> int:
    """The bits if only one is set, and otherwise 0."""
    return bits * ((bits & (bits - 1)) == 0)


@inline
def _choose(accept: Evaluation, reject: Evaluation, tie_share: float, tie_break_key: Key, person: int) -> int:
    """The more satisfying alternative. Ties go to the less dissonant, the more hedonic, and then to chance.

    Satisfaction has a range of 2 and dissonance one of 1, hence the factors on `tie_share`.
    """
    lead = accept.overall - reject.overall
    if lead == 0 or abs(lead) < 2 * tie_share:
        lead = reject.dissonance - accept.dissonance
        if abs(lead) <= tie_share:
            lead = accept.hedonic - reject.hedonic
            if abs(lead) <= 2 * tie_share:
                lead = uniform(tie_break_key, person) - 0.5
    return ACCEPT if lead > 0 else REJECT


@inline
def reconsider(opinion_state: OpinionState, network: Network, person: int) -> None:
    """Has a person choose afresh. Their contacts see a change of stance at once."""
    accept = evaluate(opinion_state, person, ACCEPT)
    reject = evaluate(opinion_state, person, REJECT)
    stance = _choose(accept, reject, opinion_state.tie_share, opinion_state.tie_break_key, person)
    chosen = accept if stance == ACCEPT else reject
    is_troubled = chosen.dissonance > opinion_state.threshold[person]
    opinion_state.dilemmas[person] = chosen.dilemmas if is_troubled else 0
    if stance != opinion_state.stance[person]:
        opinion_state.stance[person] = stance
        for other in network.others[network.first[person] : network.first[person + 1]]:
            opinion_state.contacts[other, stance] += 1
            opinion_state.contacts[other, 1 - stance] -= 1


@inline
def prefetch_opinions(opinion_state: OpinionState, person: int) -> None:
    """Prefetches all that `reconsider` reads about a person."""
    prefetch(opinion_state.importance, person)
    prefetch(opinion_state.satisfaction, person)
    prefetch(opinion_state.satisfaction, person + 1)  # the row can reach into the next cache line
    prefetch(opinion_state.threshold, person)
    prefetch(opinion_state.fatigue, person)
    prefetch(opinion_state.contacts, person)


@kernel
def decide(opinion_state: OpinionState, network: Network, people: Array) -> None:
    """Has each of these people choose afresh, in the order given."""
    for i in range(len(people)):
        prefetch_opinions(opinion_state, people[min(i + _PREFETCH_AHEAD, len(people) - 1)])
        if opinion_state.stance[people[i]] < SILENT:
            reconsider(opinion_state, network, wide(people[i]))


@kernel
def count_contacts(opinion_state: OpinionState, network: Network, people: Array) -> None:
    """Counts afresh how many living contacts of each of these people hold each stance."""
    for person in people:
        counts = opinion_state.contacts[person]
        counts[ACCEPT] = 0
        counts[REJECT] = 0
        for other in network.others[network.first[person] : network.first[person + 1]]:
            if opinion_state.stance[other] < SILENT:
                counts[opinion_state.stance[other]] += 1
