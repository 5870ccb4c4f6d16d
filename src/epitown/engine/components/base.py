"""How a table of the scenario adds a component to every run."""

from epitown.core.settings import Settings
from epitown.engine.run import Component, Run


class ComponentSettings(Settings):
    """A top-level table of the scenario whose keys set up a component. It must implement `component`.

    Each midnight the component acts once the day's rules and plans are known, and before cases are imported.
    The pilot outbreaks that solve for R0 run without it.
    """

    def component(self, run: Run) -> Component | None:
        raise NotImplementedError

    def assumptions(self) -> list[str]:
        """Sentences for the report."""
        return []
