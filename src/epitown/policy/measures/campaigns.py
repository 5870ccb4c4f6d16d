"""Institutions that try to sway opinions."""

from typing import ClassVar, Literal

from pydantic import Field

from epitown.behaviour.decision import ACCEPT, REJECT
from epitown.behaviour.dynamics import Message
from epitown.core.settings import Share, SomeDays
from epitown.core.words import percent
from epitown.policy.base import Policy
from epitown.policy.today import Today


class Campaign(Policy):
    """An institution of `[opinions]` speaks for or against the measures, from its first day in force."""

    _can_be_refused: ClassVar[bool] = False
    kind: Literal["campaign"] = "campaign"
    institution: str = Field(description="Who speaks. A message sways people by their trust in it.")
    direction: Literal["for", "against"] = Field("for", description="`for` or `against`.")
    every_days: SomeDays = Field(5, description="Days from one message to the next.")
    reach: Share = Field(0.5, description="Share of the audience who hear each, drawn afresh.")
    through: str | None = Field(None, description="Another institution, whose audience hears it instead.")

    def act(self, today: Today) -> None:
        if today.day >= today.memory.get("next_day", 0):
            today.memory["next_day"] = today.day + self.every_days
            urged = ACCEPT if self.direction == "for" else REJECT
            message = Message(self.institution, self.through or self.institution, urged, self.reach)
            today._opinion_dynamics.announce(message, today.people)

    def describe(self) -> str:
        when = f"every {self.every_days} days" if self.every_days > 1 else "each day"
        audience = f"the audience of {self.through}" if self.through else "its audience"
        speech = f"{self.institution} speaks {self.direction} the measures"
        return f"{speech} {when}, to {percent(self.reach)} of {audience}"
