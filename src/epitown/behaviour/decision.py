"""Weighing the two alternatives, and choosing one. Equations are numbered as in the HUMAT paper."""

from typing import NamedTuple

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, uniform

ACCEPT, REJECT = range(2)
SILENT = 2  # added to the stance of a child, or of someone who has died
BELONGING, HEDONIC = range(2)  # the first two needs
SOCIAL_DILEMMA, OTHER_DILEMMA = 1, 2


class OpinionState(NamedTuple):
    stance: Array  # by person
    threshold: Array
    fatigue: Array
    dilemmas: Array  # those that they will act on
    contacts: Array  # by person and stance: their living contacts
    importance: Array  # by person and need
    satisfaction: Array  # by person, need and alternative. That of belonging is worked out when needed.
    tiring: Array  # by need: the share of the way to rejecting, at full fatigue
    fear: Array  # by need: the share of the way to accepting, today
    tie_share: float
    coin: Key  # tossed once for each person, so that the undecided do not change sides every day


class Network(NamedTuple):
    """Person p's contacts are `others[first[p]:first[p + 1]]`. All are mutual."""

    first: Array
    others: Array


class Weighed(NamedTuple):
    overall: float
    dissonance: float
    hedonic: float
    dilemmas: int


@inline
def felt(minds: OpinionState, person: int, need: int, alternative: int) -> float:
    """A satisfaction as it counts today."""
    if need == BELONGING:
        contacts = minds.contacts[person, ACCEPT] + minds.contacts[person, REJECT]
        return float((2 * minds.contacts[person, alternative] - contacts) / max(contacts, 1))
    value, best = minds.satisfaction[person, need, alternative], 1.0 - 2 * alternative
    value += minds.fatigue[person] * minds.tiring[need] * (-best - value)
    return float(value + minds.fear[need] * (best - value))


@inline
def weigh(minds: OpinionState, person: int, alternative: int) -> Weighed:
    needs = len(minds.tiring)
    gain = loss = hedonic = 0.0
    gains = losses = 0  # a bit for each need
    for need in range(needs):
        value = felt(minds, person, need, alternative) * minds.importance[person, need]  # equation 1
        gain, loss = gain + max(value, 0.0), loss + max(-value, 0.0)
        gains, losses = gains | wide(value > 0) << need, losses | wide(value < 0) << need
        if need == HEDONIC:
            hedonic = value
    alone = gains * (gains & (gains - 1) == 0) | losses * (losses & (losses - 1) == 0)
    alone *= gains | losses == (1 << needs) - 1  # now the needs that stand against all the others
    return Weighed(
        (gain - loss) / needs,  # 2
        2 * min(gain, loss) / max(gain + loss, 1e-300),  # 3
        hedonic,
        SOCIAL_DILEMMA * (alone & 1) + OTHER_DILEMMA * (alone > 1),
    )


@inline
def choose(accept: Weighed, reject: Weighed, tie_share: float, coin: Key, person: int) -> int:
    """Satisfactions range over 2, and dissonance over 1."""
    gap = accept.overall - reject.overall
    if gap == 0 or abs(gap) < 2 * tie_share:
        gap = reject.dissonance - accept.dissonance
        if abs(gap) <= tie_share:
            gap = accept.hedonic - reject.hedonic
            if abs(gap) <= 2 * tie_share:
                gap = uniform(coin, person) - 0.5
    return ACCEPT if gap > 0 else REJECT


@inline
def reconsider(minds: OpinionState, network: Network, person: int) -> None:
    """Chooses afresh. The person's contacts see a change at once."""
    accept, reject = weigh(minds, person, ACCEPT), weigh(minds, person, REJECT)
    stance = choose(accept, reject, minds.tie_share, minds.coin, person)
    chosen = accept if stance == ACCEPT else reject
    minds.dilemmas[person] = chosen.dilemmas * (chosen.dissonance > minds.threshold[person])
    if stance != minds.stance[person]:
        minds.stance[person] = stance
        for other in network.others[network.first[person] : network.first[person + 1]]:
            minds.contacts[other, stance] += 1
            minds.contacts[other, 1 - stance] -= 1


@inline
def prefetch_mind(minds: OpinionState, person: int) -> None:
    prefetch(minds.importance, person)
    prefetch(minds.satisfaction, person)
    prefetch(minds.satisfaction, person + 1)
    prefetch(minds.threshold, person)
    prefetch(minds.fatigue, person)
    prefetch(minds.contacts, person)


@kernel
def decide(minds: OpinionState, network: Network, people: Array) -> None:
    for i in range(len(people)):
        prefetch_mind(minds, people[min(i + 8, len(people) - 1)])
        if minds.stance[people[i]] < SILENT:
            reconsider(minds, network, wide(people[i]))


@kernel
def count_contacts(minds: OpinionState, network: Network, people: Array) -> None:
    for person in people:
        counts = minds.contacts[person]
        counts[ACCEPT] = counts[REJECT] = 0
        for other in network.others[network.first[person] : network.first[person + 1]]:
            if minds.stance[other] < SILENT:
                counts[minds.stance[other]] += 1
