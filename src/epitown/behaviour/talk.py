"""Conversations and messages. Equations are numbered as in the HUMAT paper."""

from typing import NamedTuple

from epitown.behaviour.decision import (
    BELONGING,
    OTHER_DILEMMA,
    SILENT,
    SOCIAL_DILEMMA,
    Network,
    OpinionState,
    prefetch_mind,
    reconsider,
)
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, below, derive, uniform

KINDS = ("inquiries", "signals", "random_conversations")
INQUIRY, SIGNAL, RANDOM = range(3)
NOT_YET = -1.0
MESSAGE_PERSUASION = 0.2  # equation 7
_ABOVE_ANY_SWAY, _AHEAD = 64.0, 24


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
def persuade(minds: OpinionState, listener: int, speaker: int, most: float) -> float:
    """`most` is α times the listener's trust. Returns the sum of the persuasions."""
    total = 0.0
    for need in range(BELONGING + 1, len(minds.tiring)):
        mine, theirs = minds.importance[listener, need], minds.importance[speaker, need]
        for alternative in range(2):
            held = minds.satisfaction[listener, need, alternative]
            heard = minds.satisfaction[speaker, need, alternative]
            persuasion = most * (1 - abs(mine - theirs)) * (held * mine * heard * theirs > 0)  # 4 and 5
            swayed = (1 - persuasion) * held + persuasion * heard  # 6
            minds.satisfaction[listener, need, alternative] = swayed
            total += persuasion
    return total


@inline
def _rank(minds: OpinionState, network: Network, talk: Talk, row: int, kind: int, wanted: int) -> float:
    stance, sway = minds.stance[network.others[row]], talk.sway[row, min(kind, SIGNAL)]
    rank = max(sway, 0.0) + _ABOVE_ANY_SWAY * (2 * (sway == NOT_YET) + (stance == wanted))
    return float(rank * (kind != RANDOM) if stance < SILENT else -1.0)


@inline
def partner(minds: OpinionState, network: Network, talk: Talk, person: int, kind: int) -> int:
    """A row of `network.others`, or -1. First come those not yet tried, then those of the same stance for an
    inquiry or the other for a signal, then the most sway last time. Equals draw lots.
    """
    rows = range(network.first[person], network.first[person + 1])
    wanted = minds.stance[person] ^ (kind == SIGNAL)
    best, equals = 0.0, 0
    for row in rows:
        rank = _rank(minds, network, talk, row, kind, wanted)
        best, equals = max(best, rank), equals * (rank <= best) + (rank >= best)
    skip = below(derive(talk.key, kind), person, equals)
    for row in rows:
        skip -= _rank(minds, network, talk, row, kind, wanted) == best
        if skip < 0:
            return row
    return -1


@inline
def _starts(minds: OpinionState, talk: Talk, person: int, kind: int) -> bool:
    if kind == RANDOM:
        return uniform(derive(talk.key, len(KINDS)), person) < talk.random_chance
    return bool(minds.dilemmas[person] & (SOCIAL_DILEMMA if kind == SIGNAL else OTHER_DILEMMA))


@kernel
def converse(minds: OpinionState, network: Network, talk: Talk, order: Array, counts: Array) -> None:
    """All inquiries, then all signals, then the random conversations, each with effect at once."""
    for kind in range(len(KINDS)):
        for i in range(len(order)):
            person, soon = wide(order[i]), wide(order[min(i + _AHEAD, len(order) - 1)])
            if _starts(minds, talk, soon, kind):
                prefetch_mind(minds, soon)
                for row in range(network.first[soon], network.first[soon + 1] + 7, 8):
                    prefetch(network.others, row)
                    prefetch(talk.sway, row)
            if not _starts(minds, talk, person, kind) or minds.stance[person] >= SILENT:
                continue
            row = partner(minds, network, talk, person, kind)
            if row >= 0:
                other = wide(network.others[row])
                prefetch_mind(minds, other)
                listener, speaker = (person, other) if kind == INQUIRY else (other, person)
                most = talk.persuasion * trust_in(talk, listener, speaker)
                talk.sway[row, min(kind, SIGNAL)] = persuade(minds, listener, speaker, most)
                counts[kind] += 1
                for one in (listener, speaker):
                    reconsider(minds, network, one)


@kernel
def broadcast(minds: OpinionState, listeners: Array, trust: Array, urged: int) -> None:
    """An institution holds that the alternative it urges meets every need, and that the other meets none."""
    for i in range(len(listeners)):
        satisfaction, persuasion = minds.satisfaction[listeners[i]], MESSAGE_PERSUASION * trust[i]
        for need in range(BELONGING + 1, len(minds.tiring)):
            for alternative in range(2):
                heard = 1.0 if alternative == urged else -1.0
                satisfaction[need, alternative] += persuasion * (heard - satisfaction[need, alternative])
