"""The opinion dynamics of one run, from one midnight to the next."""

from typing import NamedTuple

import numpy as np

from epitown.behaviour import networks
from epitown.behaviour.decision import ACCEPT, BELONGING, REJECT, SILENT, Network, count_contacts, decide
from epitown.behaviour.opinion_model import OpinionModel, draw_opinion_state
from epitown.behaviour.talk import KINDS, NOT_YET, Conversations, broadcast, converse
from epitown.core.jit import Array
from epitown.core.random import Key, generator, sample, stream
from epitown.mobility.schedule import shuffled_in_blocks

COLUMNS = ("acceptance", *KINDS, "messages", "fatigue", "fear")  # of `OpinionDynamics.daily`
QUANTITIES = ("importance", "accepting", "rejecting")  # what a person has for each need
EDGES = np.linspace(-1, 1, 21)  # of the bins in which those quantities are counted

_COUNTED_COLUMNS = (*KINDS, "messages")
_BINS = len(EDGES) - 1
_BINS_PER_UNIT = _BINS // 2
_STANCES = 2 * SILENT  # accepting and rejecting, each also silent


class Message(NamedTuple):
    """What an institution says on one day."""

    institution: str  # whom the listeners trust or do not
    relay: str  # the institution whose audience they are
    urged: int  # ACCEPT or REJECT
    reach: float  # the share of that audience who hear it


class News(NamedTuple):
    """What people know at midnight."""

    is_dead: Array  # by person
    deaths: Array  # on each day so far
    is_restricted: Array  # by person: whether they followed a restriction yesterday


class OpinionDynamics:
    """The opinions of one run, with their daily record.

    Attributes:
        opinion_state: What everyone thinks now.
        ties: The social network now. It grows as the bereaved make new ties.
        first_spread: What `spread` gave before day 0.
        daily: Each of `COLUMNS`, by day.
        by_profile: The number of living adults, by day, profile and stance.
    """

    def __init__(self, opinion_model: OpinionModel, key: Key, days: int) -> None:
        self.opinion_model = opinion_model
        self.opinion_state = draw_opinion_state(opinion_model, key)
        self.ties = opinion_model.ties
        self._key = key
        self._last_persuasion = np.full((len(self.ties.kinds), 2), NOT_YET, np.float32)
        self._messages_due: dict[Message, Array] = {}  # with the mask of those whom each is meant for

        # The first choice is made alone, as nobody yet knows what the others do.
        network = self.ties.network
        no_contacts = Network(np.zeros_like(network.first), network.others)
        decide(self.opinion_state, no_contacts, self._adults)
        count_contacts(self.opinion_state, network, self._adults)

        self.first_histograms = self.histograms()
        self.daily = {
            name: np.zeros(days, np.int64 if name in _COUNTED_COLUMNS else float) for name in COLUMNS
        }
        self.by_profile = np.zeros((days, len(opinion_model.profiles), 2), np.int32)

    @property
    def _adults(self) -> Array:
        return self.opinion_model.directory.people

    @property
    def _is_living_adult(self) -> Array:
        return np.asarray(self.opinion_state.stance < SILENT)

    @property
    def accepting(self) -> Array:
        """The mask of those who accept the measures. A child does as the eldest at home does, or last did."""
        stance = self.opinion_state.stance.take(self.opinion_model.decision_maker)
        return np.asarray((stance & REJECT) == 0)

    @property
    def acceptance(self) -> float:
        """The share of living adults who accept the measures."""
        accepting = int(np.count_nonzero(self.opinion_state.stance == ACCEPT))
        return accepting / max(int(np.count_nonzero(self._is_living_adult)), 1)

    def announce(self, message: Message, people: Array) -> None:
        """Schedules a message for the next `turn`. Someone whom two policies send it to hears it once."""
        self._messages_due[message] = self._messages_due.get(message, False) | people

    def start_day(self, day: int, news: News) -> None:
        """Takes opinions through one midnight: the news, then messages, decisions and conversations."""
        self._remove_dead(day, np.flatnonzero(news.is_dead & self._is_living_adult))
        self._update_fatigue(day, news)
        self._update_fear(day, news)
        # Of two rival messages the later weighs more, so which comes first is left to chance.
        for message in sorted(self._messages_due, key=lambda message: stream(self._key, day, *message)):
            self.daily["messages"][day] += self._deliver(day, message, self._messages_due.pop(message))
        order = self.order(day)
        decide(self.opinion_state, self.ties.network, order)
        self._converse(day, order)
        self._record_stances(day)

    def order(self, day: int) -> Array:
        """The adults in the random order in which they decide and talk on that day."""
        return np.asarray(
            self._adults[shuffled_in_blocks(len(self._adults), generator(self._key, "order", day))]
        )

    def histograms(self) -> Array:
        """Histograms of what living adults think, leaving out fatigue and fear.

        The counts are by need, by `QUANTITIES`, and by the bins between `EDGES`.
        """
        is_counted = self._is_living_adult
        importance = self.opinion_state.importance[is_counted, :, None]
        values = np.concatenate([importance, self.opinion_state.satisfaction[is_counted]], axis=2)
        # An alternative satisfies belonging by the share of contacts who choose it, less that of the rest.
        contacts = self.opinion_state.contacts[is_counted]
        all_contacts = np.maximum(contacts.sum(axis=1, keepdims=True), 1)
        values[:, BELONGING, 1:] = (contacts - contacts[:, ::-1]) / all_contacts
        # The small addition keeps a value on an edge from being rounded into the bin below.
        bins = np.clip((values + 1) * _BINS_PER_UNIT + 1e-9, 0, _BINS - 1).astype(np.uint8)
        return np.array(
            [
                [np.bincount(quantity, minlength=_BINS) for quantity in need]
                for need in bins.transpose(1, 2, 0)
            ]
        )

    def _remove_dead(self, day: int, died: Array) -> None:
        """Takes the newly dead out of the network, and gives new ties to those whom they leave alone."""
        if not len(died):
            return
        self.opinion_state.stance[died] += SILENT
        to_recount = self.ties.network.others[networks.rows_of(self.ties.network, died)]
        new_ties = networks.replacements(
            self.ties,
            self.opinion_model.directory,
            self._is_living_adult,
            died,
            self.opinion_model.settings.new_ties,
            generator(self._key, "new ties", day),
        )
        if new_ties:
            self.ties, rows = networks.with_new_ties(self.ties, new_ties)
            self._last_persuasion = np.insert(self._last_persuasion, rows, NOT_YET, axis=0)
            to_recount = np.append(to_recount, np.array([person for person, _ in new_ties], np.int32))
        count_contacts(self.opinion_state, self.ties.network, to_recount)

    def _update_fatigue(self, day: int, news: News) -> None:
        settings = self.opinion_model.settings.fatigue
        if settings is None:
            return
        fatigue = self.opinion_state.fatigue
        risen = 1 - (1 - fatigue) * 0.5 ** (1 / settings.rise_days)
        fallen = fatigue * 0.5 ** (1 / settings.fall_days)
        fatigue[:] = np.where(news.is_restricted, risen, fallen)
        is_counted = self._is_living_adult
        self.daily["fatigue"][day] = fatigue.sum(where=is_counted) / max(is_counted.sum(), 1)

    def _update_fear(self, day: int, news: News) -> None:
        settings = self.opinion_model.settings.fear
        if settings is None:
            return
        deaths_per_100k = news.deaths[-settings.over_days :].sum() * 1e5 / len(news.is_dead)
        fear = 1 - 0.5 ** (deaths_per_100k / settings.deaths_per_100k)
        self.daily["fear"][day] = fear
        self.opinion_state.fear_effect[:] = fear * self.opinion_model.fear_effect

    def _deliver(self, day: int, message: Message, people: Array) -> int:
        """Broadcasts a message to those of some people who hear it, and returns their number."""
        institutions = self.opinion_model.settings.institutions
        audience_key = stream(self._key, "audience", message.relay)
        reach_key = stream(self._key, "reach", day, message.institution, message.relay, message.urged)
        hears = people & self._is_living_adult
        hears &= sample(audience_key, len(people), institutions[message.relay].audience)
        hears &= sample(reach_key, len(people), message.reach)
        least, most = institutions[message.institution].trust
        trust = generator(self._key, "trust", message.institution).uniform(least, most, len(people))
        listeners = np.flatnonzero(hears)
        broadcast(self.opinion_state, listeners, trust[listeners], message.urged)
        return len(listeners)

    def _converse(self, day: int, order: Array) -> None:
        settings = self.opinion_model.settings
        least_trust, most_trust = settings.trust
        conversations = Conversations(
            last_persuasion=self._last_persuasion,
            alpha=float(settings.persuasion),
            random_chance=float(settings.random_conversations),
            trust_range=(float(least_trust), float(most_trust)),
            trust_key=stream(self._key, "trust"),
            day_key=stream(self._key, "talk", day),
        )
        counts = np.zeros(len(KINDS), np.int64)
        converse(self.opinion_state, self.ties.network, conversations, order, counts)
        for name, count in zip(KINDS, counts, strict=True):
            self.daily[name][day] = count

    def _record_stances(self, day: int) -> None:
        cells = _STANCES * self.opinion_model.profile + self.opinion_state.stance
        counts = np.bincount(cells, minlength=_STANCES * len(self.opinion_model.profiles))
        self.by_profile[day] = counts.reshape(-1, _STANCES)[:, :SILENT]
        self.daily["acceptance"][day] = self.acceptance if self.by_profile[day].any() else np.nan
