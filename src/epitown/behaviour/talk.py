"""Conversations and institutions' messages. Equations are numbered as in the HUMAT paper.

Someone with a social dilemma signals: they try to persuade a contact. Someone with another dilemma inquires:
they let a contact persuade them. Anyone may also start a random conversation, which works as a signal does.
"""

from typing import NamedTuple

from epitown.behaviour.decision import (
    BELONGING,
    OTHER_DILEMMA,
    SILENT,
    SOCIAL_DILEMMA,
    Network,
    OpinionState,
    prefetch_opinions,
    reconsider,
)
from epitown.core.jit import Array, inline, kernel, wide
from epitown.core.memory import prefetch
from epitown.core.random import Key, below, derive, uniform

KINDS = ("inquiries", "signals", "random_conversations")
INQUIRY, SIGNAL, RANDOM = range(3)
NOT_YET = -1.0  # in place of the persuasion of a conversation that has never taken place
MESSAGE_PERSUASION = 0.2  # equation 7

# Each kind of conversation is an occasion under the day's key. This one decides who starts a random one.
_START_OCCASION = len(KINDS)
_NO_PARTNER = -1
_UNAVAILABLE = -1.0  # the rank of a contact who has died
_ABOVE_ANY_PERSUASION = 64.0
_PREFETCH_AHEAD = 24  # people
_ROWS_PER_CACHE_LINE = 8


class Conversations(NamedTuple):
    """What one day's conversations depend on, besides opinions and the network."""

    # By row of the network, for an inquiry and for a signal: the sum of persuasions last time, or NOT_YET.
    last_persuasion: Array
    alpha: float  # the most that one conversation can persuade
    random_chance: float  # of starting a random conversation
    trust_range: tuple[float, float]
    trust_key: Key  # the same all run
    day_key: Key


@inline
def _trust_in(conversations: Conversations, listener: int, speaker: int) -> float:
    least, most = conversations.trust_range
    return least + (most - least) * uniform(derive(conversations.trust_key, listener), speaker)


@inline
def _column_of(kind: int) -> int:
    """The column of `last_persuasion`. A random conversation is remembered as a signal."""
    return min(kind, SIGNAL)


@inline
def persuade(opinion_state: OpinionState, listener: int, speaker: int, most: float) -> float:
    """Moves the listener's satisfactions towards the speaker's, and returns the sum of the persuasions.

    `most` is the persuasion between two people who think alike: α times the listener's trust.
    """
    total = 0.0
    for need in range(BELONGING + 1, len(opinion_state.fatigue_effect)):
        to_listener = opinion_state.importance[listener, need]
        to_speaker = opinion_state.importance[speaker, need]
        similarity = 1 - abs(to_listener - to_speaker)
        for alternative in range(2):
            held = opinion_state.satisfaction[listener, need, alternative]
            heard = opinion_state.satisfaction[speaker, need, alternative]
            signs_agree = held * to_listener * heard * to_speaker > 0
            persuasion = most * similarity * signs_agree  # equations 4 and 5, without a branch
            moved = (1 - persuasion) * held + persuasion * heard  # equation 6
            opinion_state.satisfaction[listener, need, alternative] = moved
            total += persuasion
    return total


@inline
def _rank(
    opinion_state: OpinionState,
    network: Network,
    conversations: Conversations,
    row: int,
    kind: int,
    wanted_stance: int,
) -> float:
    """One number that orders contacts as `partner` prefers them. It is written without branches for speed."""
    stance = opinion_state.stance[network.others[row]]
    last_persuasion = conversations.last_persuasion[row, _column_of(kind)]
    tier = 2 * (last_persuasion == NOT_YET) + (stance == wanted_stance)
    rank = max(last_persuasion, 0.0) + _ABOVE_ANY_PERSUASION * tier
    rank *= kind != RANDOM  # for a random conversation, all living contacts are equal
    return float(rank if stance < SILENT else _UNAVAILABLE)


@inline
def partner(
    opinion_state: OpinionState, network: Network, conversations: Conversations, person: int, kind: int
) -> int:
    """Whom a person talks to, as a row of `network.others`; or -1 if they have no living contact.

    First come those not yet tried. Next come those of the same stance for an inquiry, or of the other for a
    signal. Then comes the most persuasion last time. Among equals the choice is random.
    """
    rows = range(network.first[person], network.first[person + 1])
    wanted_stance = opinion_state.stance[person] ^ (kind == SIGNAL)
    best = 0.0
    equals = 0  # how many have the best rank so far
    for row in rows:
        rank = _rank(opinion_state, network, conversations, row, kind, wanted_stance)
        # Counts without a branch: a better rank starts again from 1, and an equal one adds 1.
        equals = equals * (rank <= best) + (rank >= best)
        best = max(best, rank)
    to_skip = below(derive(conversations.day_key, kind), person, equals)
    for row in rows:
        to_skip -= _rank(opinion_state, network, conversations, row, kind, wanted_stance) == best
        if to_skip < 0:
            return row
    return _NO_PARTNER


@inline
def _wants_to_talk(opinion_state: OpinionState, conversations: Conversations, person: int, kind: int) -> bool:
    if kind == RANDOM:
        return uniform(derive(conversations.day_key, _START_OCCASION), person) < conversations.random_chance
    return bool(opinion_state.dilemmas[person] & (SOCIAL_DILEMMA if kind == SIGNAL else OTHER_DILEMMA))


@inline
def _prefetch_contacts(network: Network, conversations: Conversations, person: int) -> None:
    end = network.first[person + 1] + _ROWS_PER_CACHE_LINE - 1
    for row in range(network.first[person], end, _ROWS_PER_CACHE_LINE):
        prefetch(network.others, row)
        prefetch(conversations.last_persuasion, row)


@kernel
def converse(
    opinion_state: OpinionState, network: Network, conversations: Conversations, order: Array, counts: Array
) -> None:
    """Holds a day's inquiries, then its signals, then its random conversations. Each takes effect at once.

    People take their turns in `order`. The number of conversations of each kind is added to `counts`.
    """
    for kind in range(len(KINDS)):
        for i in range(len(order)):
            upcoming = wide(order[min(i + _PREFETCH_AHEAD, len(order) - 1)])
            if _wants_to_talk(opinion_state, conversations, upcoming, kind):
                prefetch_opinions(opinion_state, upcoming)
                _prefetch_contacts(network, conversations, upcoming)

            person = wide(order[i])
            if not _wants_to_talk(opinion_state, conversations, person, kind):
                continue
            if opinion_state.stance[person] >= SILENT:
                continue
            row = partner(opinion_state, network, conversations, person, kind)
            if row == _NO_PARTNER:
                continue
            other = wide(network.others[row])
            prefetch_opinions(opinion_state, other)
            listener = person if kind == INQUIRY else other
            speaker = other if kind == INQUIRY else person
            most = conversations.alpha * _trust_in(conversations, listener, speaker)
            persuasion = persuade(opinion_state, listener, speaker, most)
            conversations.last_persuasion[row, _column_of(kind)] = persuasion
            counts[kind] += 1
            for participant in (listener, speaker):
                reconsider(opinion_state, network, participant)


@kernel
def broadcast(opinion_state: OpinionState, listeners: Array, trust: Array, urged: int) -> None:
    """Moves each listener towards an institution's view, in proportion to their trust in it (equation 7).

    The institution holds that the alternative it urges meets every need, and that the other meets none.
    """
    for i in range(len(listeners)):
        satisfaction = opinion_state.satisfaction[listeners[i]]
        persuasion = MESSAGE_PERSUASION * trust[i]
        for need in range(BELONGING + 1, len(opinion_state.fatigue_effect)):
            for alternative in range(2):
                heard = 1.0 if alternative == urged else -1.0
                satisfaction[need, alternative] += persuasion * (heard - satisfaction[need, alternative])
