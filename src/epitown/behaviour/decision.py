"""Weighing the two alternatives, and choosing one. Equations are numbered as in the HUMAT paper."""

from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, uniform

ACCEPT, REJECT = range(2)
SILENT = 2  # added to the stance of a child, or of someone who has died
BELONGING, HEDONIC = range(2)  # the first two needs
SOCIAL_DILEMMA, OTHER_DILEMMA = 1, 2
OWN = np.dtype(
    [
        ("threshold", "f8"),
        ("fatigue", "f8"),
        ("contacts", "i4", 2),  # the living ones, by their stance
        ("dilemmas", "i8"),  # those that they will act on
    ]
)


class Minds(NamedTuple):
    stance: Array  # by person
    own: Array
    importance: Array  # by person and need
    satisfaction: Array  # by person, need and alternative. That of belonging is worked out when needed.
    tiring: Array  # by need: the share of the way to rejecting, at full fatigue
    fear: Array  # by need: the share of the way to accepting, today
    tie_share: float
    coin: Key  # today's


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
def felt(minds: Minds, person: int, need: int, alternative: int) -> float:
    """A satisfaction as it counts today."""
    own = minds.own[person]
    if need == BELONGING:
        contacts = own["contacts"][ACCEPT] + own["contacts"][REJECT]
        return float(2 * own["contacts"][alternative] / contacts - 1) if contacts else 0.0
    value, best = minds.satisfaction[person, need, alternative], 1.0 - 2 * alternative
    value += own["fatigue"] * minds.tiring[need] * (-best - value)
    return float(value + minds.fear[need] * (best - value))


@inline
def weigh(minds: Minds, person: int, alternative: int) -> Weighed:
    needs = len(minds.tiring)
    gain = loss = hedonic = 0.0
    gains = losses = 0  # a bit for each need
    for need in range(needs):
        value = felt(minds, person, need, alternative) * minds.importance[person, need]  # equation 1
        gain, loss = gain + max(value, 0.0), loss + max(-value, 0.0)
        gains, losses = gains | wide(value > 0) << need, losses | wide(value < 0) << need
        if need == HEDONIC:
            hedonic = value
    alone = 0  # the needs that stand against all the others
    if gains | losses == (1 << needs) - 1:
        alone = gains * (gains & (gains - 1) == 0) | losses * (losses & (losses - 1) == 0)
    return Weighed(
        (gain - loss) / needs,  # 2
        2 * min(gain, loss) / (gain + loss) if gain + loss else 0.0,  # 3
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
def reconsider(minds: Minds, network: Network, person: int) -> None:
    """Chooses afresh. The person's contacts see a change at once."""
    accept, reject = weigh(minds, person, ACCEPT), weigh(minds, person, REJECT)
    stance, own = choose(accept, reject, minds.tie_share, minds.coin, person), minds.own[person]
    chosen = accept if stance == ACCEPT else reject
    own["dilemmas"] = chosen.dilemmas if chosen.dissonance > own["threshold"] else 0
    if stance != minds.stance[person]:
        minds.stance[person] = stance
        for other in network.others[network.first[person] : network.first[person + 1]]:
            minds.own[other]["contacts"][stance] += 1
            minds.own[other]["contacts"][1 - stance] -= 1


@kernel
def decide(minds: Minds, network: Network, people: Array) -> None:
    for person in people:
        if minds.stance[person] < SILENT:
            reconsider(minds, network, wide(person))


@kernel
def count_contacts(minds: Minds, network: Network, people: Array) -> None:
    for person in people:
        counts = minds.own[person]["contacts"]
        counts[ACCEPT] = counts[REJECT] = 0
        for other in network.others[network.first[person] : network.first[person + 1]]:
            if minds.stance[other] < SILENT:
                counts[minds.stance[other]] += 1
