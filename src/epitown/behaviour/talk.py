"""Conversations and messages. Equations are numbered as in the HUMAT paper."""

from typing import NamedTuple

from epitown.behaviour.decision import (
    BELONGING,
    OTHER_DILEMMA,
    SILENT,
    SOCIAL_DILEMMA,
    Minds,
    Network,
    reconsider,
)
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.random import Key, below, derive, uniform

KINDS = ("inquiries", "signals", "random_conversations")
INQUIRY, SIGNAL, RANDOM = range(3)
NOT_YET = -1.0
MESSAGE_PERSUASION = 0.2  # equation 7
_ABOVE_ANY_SWAY = 64.0


class Talk(NamedTuple):
    sway: Array  # by contact, for an inquiry and a signal: the sum of persuasions last time, or NOT_YET
    persuasion: float
    random_chance: float
    trust: tuple[float, float]
    trust_key: Key  # the run's
    key: Key  # today's


@inline
def trust_in(talk: Talk, listener: int, speaker: int) -> float:
    least, most = talk.trust
    return least + (most - least) * uniform(derive(talk.trust_key, listener), speaker)


@inline
def persuade(minds: Minds, listener: int, speaker: int, most: float) -> float:
    """`most` is α times the listener's trust. Returns the sum of the persuasions."""
    total = 0.0
    for need in range(BELONGING + 1, len(minds.tiring)):
        mine, theirs = minds.importance[listener, need], minds.importance[speaker, need]
        for alternative in range(2):
            held, heard = (
                minds.satisfaction[listener, need, alternative],
                minds.satisfaction[speaker, need, alternative],
            )
            persuasion = most * (1 - abs(mine - theirs)) * (held * mine * heard * theirs > 0)  # 4 and 5
            minds.satisfaction[listener, need, alternative] = (
                1 - persuasion
            ) * held + persuasion * heard  # 6
            total += persuasion
    return total


@inline
def partner(minds: Minds, network: Network, talk: Talk, person: int, kind: int) -> int:
    """A row of `network.others`. First come those not yet tried, then those of the same stance for an
    inquiry or the other for a signal, then the most sway last time. Equals draw lots.
    """
    first, count = wide(network.first[person]), wide(network.first[person + 1] - network.first[person])
    own, wanted = derive(derive(talk.key, kind), person), minds.stance[person] ^ (kind == SIGNAL)
    best, chosen, equals = -1.0, -1, 0
    for row in range(first, first + count):
        stance, rank = minds.stance[network.others[row]], 0.0
        if kind != RANDOM:
            sway = talk.sway[row, kind]
            rank = max(sway, 0.0) + _ABOVE_ANY_SWAY * (2 * (sway == NOT_YET) + (stance == wanted))
        if stance < SILENT and rank >= best:
            equals, best = equals + 1 if rank == best else 1, rank
            if equals == 1 or below(own, equals, equals) == 0:
                chosen = row
    return chosen


@kernel
def converse(minds: Minds, network: Network, talk: Talk, order: Array, counts: Array) -> None:
    """All inquiries, then all signals, then the random conversations, each with effect at once."""
    for kind in range(len(KINDS)):
        for turn in order:
            person = wide(turn)
            if kind == RANDOM:
                starts = uniform(derive(talk.key, len(KINDS)), person) < talk.random_chance
            else:
                starts = (
                    minds.own[person]["dilemmas"] & (SOCIAL_DILEMMA if kind == SIGNAL else OTHER_DILEMMA) != 0
                )
            if not starts or minds.stance[person] >= SILENT:
                continue
            row = partner(minds, network, talk, person, kind)
            if row >= 0:
                other = wide(network.others[row])
                listener, speaker = (person, other) if kind == INQUIRY else (other, person)
                most = talk.persuasion * trust_in(talk, listener, speaker)
                talk.sway[row, min(kind, SIGNAL)] = persuade(minds, listener, speaker, most)
                counts[kind] += 1
                for one in (listener, speaker):
                    reconsider(minds, network, one)


@kernel
def broadcast(minds: Minds, listeners: Array, trust: Array, urged: int) -> None:
    """An institution holds that the alternative it urges meets every need, and that the other meets none."""
    for i in range(len(listeners)):
        satisfaction, persuasion = minds.satisfaction[listeners[i]], MESSAGE_PERSUASION * trust[i]
        for need in range(BELONGING + 1, len(minds.tiring)):
            for alternative in range(2):
                heard = 1.0 if alternative == urged else -1.0
                satisfaction[need, alternative] += persuasion * (heard - satisfaction[need, alternative])
