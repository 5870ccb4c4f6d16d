"""A toy route: at each noon, a case shares a cup with the other member of their household of two."""

from epitown.core.clock import ticks_per_day
from epitown.core.random import generator
from epitown.transmission.base import Route
from epitown.transmission.contacts import ContactProcess, propose


class SharedCup(Route):
    chance: float = 0.1

    def build(self, town):
        def draw(batch):
            per_day = ticks_per_day(batch.clock)
            count = 0
            for interval in batch.intervals:
                source = int(interval["person"])
                partner = source ^ 1
                for tick in range(interval["begin"], interval["end"]):
                    if tick % per_day != per_day // 2:
                        continue
                    rng = generator(batch.key, source, tick)
                    if rng.random() < self.chance * interval["strength"]:
                        count = propose(
                            batch, count, source, partner, town.plans.home[source], tick, rng.random()
                        )
            return count

        return ContactProcess(draw)

    def assumptions(self):
        return ["Couples share a cup at noon."]
