"""HUMAT's day the slow, obvious way: an object for each person. It shares only its random draws with the
engine.
"""

from dataclasses import dataclass, field

INQUIRY, SIGNAL, RANDOM = range(3)


def opposes_all_others(values, need):
    return all(values[need] * value < 0 for other, value in enumerate(values) if other != need)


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
        satisfactions = [belonging, *self.satisfaction[choice][1:]]
        return [value * importance for value, importance in zip(satisfactions, self.importance, strict=True)]

    def dissonance(self, choice):
        values = self.evaluations(choice)
        pros = sum(value for value in values if value > 0)
        cons = -sum(value for value in values if value < 0)
        dissonant, consonant = sorted([pros, cons])
        return 2 * dissonant / (dissonant + consonant) if consonant else 0

    def decide(self, draws):
        yes = self.evaluations("accept")
        no = self.evaluations("reject")
        if abs(sum(yes) - sum(no)) / len(yes) >= 0.2:
            accepts = sum(yes) > sum(no)
        elif abs(self.dissonance("accept") - self.dissonance("reject")) > 0.1:
            accepts = self.dissonance("accept") < self.dissonance("reject")
        elif abs(yes[1] - no[1]) > 0.2:
            accepts = yes[1] > no[1]
        else:
            accepts = draws.coin(self.number)
        self.choice = "accept" if accepts else "reject"
        values = yes if accepts else no
        alone = [need for need in range(len(values)) if opposes_all_others(values, need)]
        self.dilemmas = alone if self.dissonance(self.choice) > self.threshold else ()

    def listen(self, speaker, draws):
        total = 0
        for need in range(1, len(self.importance)):
            for choice in ("accept", "reject"):
                agree = self.evaluations(choice)[need] * speaker.evaluations(choice)[need] > 0
                similarity = 1 - abs(self.importance[need] - speaker.importance[need]) if agree else 0
                persuasion = 0.4 * draws.trust(self.number, speaker.number) * similarity
                held = self.satisfaction[choice]
                held[need] = (1 - persuasion) * held[need] + persuasion * speaker.satisfaction[choice][need]
                total += persuasion
        self.decide(draws)
        speaker.decide(draws)
        return total


def day(agents, draws):
    """`agents` are the living adults in today's order. Returns the number of conversations of each kind."""

    def pick(agent, kind, rank):
        best = max(map(rank, agent.contacts))
        equals = [other for other in agent.contacts if rank(other) == best]
        return equals[draws.lot(agent.number, kind, len(equals))]

    def inquire(agent):
        def rank(contact):
            return contact not in agent.asked, contact.choice == agent.choice, agent.asked.get(contact, 0)

        other = pick(agent, INQUIRY, rank)
        agent.asked[other] = agent.listen(other, draws)

    def signal(agent):
        def rank(contact):
            return contact not in agent.told, contact.choice != agent.choice, agent.told.get(contact, 0)

        other = pick(agent, SIGNAL, rank)
        agent.told[other] = other.listen(agent, draws)

    def chat(agent):
        other = pick(agent, RANDOM, lambda contact: 0)
        agent.told[other] = other.listen(agent, draws)

    def hold(conversation, wants):
        count = 0
        for agent in agents:
            if agent.contacts and wants(agent):
                conversation(agent)
                count += 1
        return count

    for agent in agents:
        agent.decide(draws)
    return [
        hold(inquire, lambda agent: any(need > 0 for need in agent.dilemmas)),
        hold(signal, lambda agent: 0 in agent.dilemmas),
        hold(chat, lambda agent: draws.chats(agent.number)),
    ]
