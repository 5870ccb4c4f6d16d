"""The authority's three steps each midnight. Opinions and daily plans come between them."""

from epitown.engine.kernels.beds import confirm_all
from epitown.engine.run import Component, Run


class PolicyActions(Component):
    """Policies are switched on or off, and test, trace and vaccinate. Results that are due come in."""

    def __init__(self, run: Run) -> None:
        self.needs_midnight = bool(run.spec.strategy)

    def start_day(self, run: Run, day: int) -> None:
        run.authority.act(day)
        new_cases = run.authority.surveillance.new_cases
        if len(new_cases):
            confirm_all(run.state, new_cases, day)


class PolicyRules(Component):
    """The effects of the policies in force are composed into the day's rules."""

    needs_midnight = False

    def start_day(self, run: Run, day: int) -> None:
        run.authority.compose_rules(day)


class CapacityLimits(Component):
    """Once the day's plans are known, the rules learn which visits find a place full."""

    needs_midnight = False

    def start_day(self, run: Run, day: int) -> None:
        run.authority.apply_to_plans(run.town)
