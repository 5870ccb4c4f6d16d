"""Public opinion in one run, from one midnight to the next."""

from typing import NamedTuple

import numpy as np

from epitown.behaviour import networks
from epitown.behaviour.decision import ACCEPT, BELONGING, REJECT, SILENT, Network, count_contacts, decide
from epitown.behaviour.opinion_model import OpinionModel, draw_minds
from epitown.behaviour.talk import KINDS, NOT_YET, Talk, broadcast, converse
from epitown.core.jit import Array
from epitown.core.random import Key, generator, sample, stream
from epitown.mobility.diary import turns

COLUMNS = ("acceptance", *KINDS, "messages", "fatigue", "fear")
QUANTITIES = ("importance", "accepting", "rejecting")
EDGES = np.linspace(-1, 1, 21)


class Message(NamedTuple):
    institution: str  # whom the listeners trust or do not
    relay: str  # whose audience they are
    urged: int
    reach: float


class News(NamedTuple):
    """What people know at midnight."""

    is_dead: Array
    deaths: Array  # on each day so far
    is_restricted: Array  # whether they followed a restriction yesterday


class OpinionDynamics:
    def __init__(self, opinion_model: OpinionModel, key: Key, days: int) -> None:
        self.opinion_model, self._key, self.ties = opinion_model, key, opinion_model.ties
        self.minds = minds = draw_minds(opinion_model, key)
        self.sway = np.full((len(self.ties.kinds), 2), NOT_YET, np.float32)
        self._due: dict[Message, Array] = {}
        # The first choice is made alone, as nobody yet knows what the others do.
        decide(minds, Network(np.zeros_like(self.ties.network.first), self.ties.network.others), self._adults)
        count_contacts(minds, self.ties.network, self._adults)
        self.first_spread = self.spread()
        self.daily = {
            name: np.zeros(days, np.int64 if name in (*KINDS, "messages") else float) for name in COLUMNS
        }
        self.by_profile = np.zeros((days, len(opinion_model.profiles), 2), np.int32)  # and by stance

    @property
    def _adults(self) -> Array:
        return self.opinion_model.directory.people

    @property
    def accepting(self) -> Array:
        """By person. A child does as the eldest of the household does, or last did."""
        return np.asarray(self.minds.stance.take(self.opinion_model.guide) & REJECT == 0)

    @property
    def acceptance(self) -> float:
        """Among living adults."""
        stance = self.minds.stance
        return int(np.count_nonzero(stance == ACCEPT)) / max(int(np.count_nonzero(stance < SILENT)), 1)

    def announce(self, message: Message, people: Array) -> None:
        """Someone whom two policies send the same message on one day hears it once."""
        self._due[message] = self._due.get(message, False) | people

    def turn(self, day: int, news: News) -> None:
        settings = self.opinion_model.settings
        self._mourn(day, np.flatnonzero(news.is_dead & (self.minds.stance < SILENT)))
        self._feel(day, news)
        # Of two rival messages the later weighs more, so which comes first is left to chance.
        for message in sorted(self._due, key=lambda message: stream(self._key, day, *message)):
            self.daily["messages"][day] += self._deliver(day, message, self._due.pop(message))
        order, counts = self.order(day), np.zeros(len(KINDS), np.int64)
        decide(self.minds, self.ties.network, order)
        talk = Talk(
            self.sway,
            float(settings.persuasion),
            float(settings.random_conversations),
            (float(settings.trust[0]), float(settings.trust[1])),
            stream(self._key, "trust"),
            stream(self._key, "talk", day),
        )
        converse(self.minds, self.ties.network, talk, order, counts)
        for name, count in zip(KINDS, counts, strict=True):
            self.daily[name][day] = count
        cells = np.bincount(
            4 * self.opinion_model.profile + self.minds.stance, minlength=4 * len(self.opinion_model.profiles)
        )
        self.by_profile[day] = cells.reshape(-1, 4)[:, :SILENT]
        self.daily["acceptance"][day] = self.acceptance if self.by_profile[day].any() else np.nan

    def order(self, day: int) -> Array:
        return np.asarray(self._adults[turns(len(self._adults), generator(self._key, "order", day))])

    def spread(self) -> Array:
        """Living adults by need, `QUANTITIES` and the bins between `EDGES`, without fatigue and fear."""
        minds, living = self.minds, self.minds.stance < SILENT
        values = np.concatenate([minds.importance[living, :, None], minds.satisfaction[living]], axis=2)
        contacts = minds.contacts[living]
        total = np.maximum(contacts.sum(axis=1, keepdims=True), 1)
        values[:, BELONGING, 1:] = (contacts - contacts[:, ::-1]) / total
        bins = np.clip((values + 1) * 10 + 1e-9, 0, len(EDGES) - 2).astype(np.uint8)
        return np.array(
            [[np.bincount(one, minlength=len(EDGES) - 1) for one in need] for need in bins.transpose(1, 2, 0)]
        )

    def _mourn(self, day: int, died: Array) -> None:
        if not len(died):
            return
        self.minds.stance[died] += SILENT
        touched = self.ties.network.others[networks.rows_of(self.ties.network, died)]
        pairs = networks.replacements(
            self.ties,
            self.opinion_model.directory,
            self.minds.stance < SILENT,
            died,
            self.opinion_model.settings.new_ties,
            generator(self._key, "new ties", day),
        )
        if pairs:
            self.ties, rows = networks.joined(self.ties, pairs)
            self.sway = np.insert(self.sway, rows, NOT_YET, axis=0)
            touched = np.append(touched, np.array([one for one, _ in pairs], np.int32))
        count_contacts(self.minds, self.ties.network, touched)

    def _feel(self, day: int, news: News) -> None:
        if fatigue := self.opinion_model.settings.fatigue:
            level, living = self.minds.fatigue, self.minds.stance < SILENT
            level[:] = np.where(
                news.is_restricted,
                1 - (1 - level) * 0.5 ** (1 / fatigue.rise_days),
                level * 0.5 ** (1 / fatigue.fall_days),
            )
            self.daily["fatigue"][day] = level.sum(where=living) / max(living.sum(), 1)
        if fear := self.opinion_model.settings.fear:
            rate = news.deaths[-fear.over_days :].sum() * 1e5 / len(news.is_dead)
            self.daily["fear"][day] = 1 - 0.5 ** (rate / fear.deaths_per_100k)
            self.minds.fear[:] = self.daily["fear"][day] * self.opinion_model.alarming

    def _deliver(self, day: int, message: Message, people: Array) -> int:
        institutions, size = self.opinion_model.settings.institutions, len(people)
        hears = people & (self.minds.stance < SILENT)
        hears &= sample(
            stream(self._key, "audience", message.relay), size, institutions[message.relay].audience
        )
        hears &= sample(stream(self._key, "reach", day, *message[:3]), size, message.reach)
        trust = generator(self._key, "trust", message.institution).uniform(
            *institutions[message.institution].trust, size
        )
        listeners = np.flatnonzero(hears)
        broadcast(self.minds, listeners, trust[listeners], message.urged)
        return len(listeners)
