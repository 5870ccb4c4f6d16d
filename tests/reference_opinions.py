"""HUMAT's day the slow, obvious way: an object for each person. It shares only its random draws with the
engine.
"""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Agent:
    number: int
    importance: list  # belongingness, hedonism, and the rest
    satisfaction: dict  # for "accept" and "reject": a list by need, of which the first is unused
    threshold: float
    choice: str
    contacts: list = field(default_factory=list)  # the living
    asked: dict = field(default_factory=dict)
    told: dict = field(default_factory=dict)
    dilemmas: tuple = ()

    def evaluations(self, choice):
        alike = sum(other.choice == choice for other in self.contacts)
        belonging = (alike - (len(self.contacts) - alike)) / len(self.contacts) if self.contacts else 0
        return [
            s * i for s, i in zip([belonging, *self.satisfaction[choice][1:]], self.importance, strict=True)
        ]

    def dissonance(self, choice):
        values = self.evaluations(choice)
        d, c = sorted([sum(e for e in values if e > 0), -sum(e for e in values if e < 0)])
        return 2 * d / (d + c) if c else 0

    def decide(self, draws):
        yes, no = self.evaluations("accept"), self.evaluations("reject")
        if abs(sum(yes) - sum(no)) / len(yes) >= 0.2:
            accepts = sum(yes) > sum(no)
        elif abs(self.dissonance("accept") - self.dissonance("reject")) > 0.1:
            accepts = self.dissonance("accept") < self.dissonance("reject")
        elif abs(yes[1] - no[1]) > 0.2:
            accepts = yes[1] > no[1]
        else:
            accepts = draws.coin(self.number)
        self.choice, values = ("accept", yes) if accepts else ("reject", no)
        alone = [
            n for n, e in enumerate(values) if all(e * other < 0 for m, other in enumerate(values) if m != n)
        ]
        self.dilemmas = alone if self.dissonance(self.choice) > self.threshold else ()

    def listen(self, speaker, draws):
        total = 0
        for need in range(1, len(self.importance)):
            for choice in ("accept", "reject"):
                agree = self.evaluations(choice)[need] * speaker.evaluations(choice)[need] > 0
                similarity = 1 - abs(self.importance[need] - speaker.importance[need]) if agree else 0
                p = 0.4 * draws.trust(self.number, speaker.number) * similarity
                mine = self.satisfaction[choice]
                mine[need] = (1 - p) * mine[need] + p * speaker.satisfaction[choice][need]
                total += p
        self.decide(draws)
        speaker.decide(draws)
        return total


def day(agents, draws):
    """`agents` are the living adults in today's order. Returns the number of conversations of each kind."""

    def pick(agent, kind, rank):
        best = max(map(rank, agent.contacts))
        equals = [other for other in agent.contacts if rank(other) == best]
        return equals[draws.lot(agent.number, kind, len(equals))]

    def inquire(a):
        other = pick(a, 0, lambda o: (o not in a.asked, o.choice == a.choice, a.asked.get(o, 0)))
        a.asked[other] = a.listen(other, draws)

    def signal(a):
        other = pick(a, 1, lambda o: (o not in a.told, o.choice != a.choice, a.told.get(o, 0)))
        a.told[other] = other.listen(a, draws)

    def chat(a):
        other = pick(a, 2, lambda o: 0)
        a.told[other] = other.listen(a, draws)

    for agent in agents:
        agent.decide(draws)
    return [
        len([act(agent) for agent in agents if agent.contacts and wants(agent)])
        for act, wants in (
            (inquire, lambda agent: any(need > 0 for need in agent.dilemmas)),
            (signal, lambda agent: 0 in agent.dilemmas),
            (chat, lambda agent: draws.chats(agent.number)),
        )
    ]
