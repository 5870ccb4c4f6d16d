"""Housemates count as close contacts, whether or not they met."""

from pydantic import Field

from epitown.core.settings import Share
from epitown.core.words import percent
from epitown.mobility.town import Town
from epitown.transmission.base import Route
from epitown.transmission.mechanisms import OnsetExposure


class HouseholdExposure(Route):
    """When someone's symptoms begin, their housemates are exposed, whatever the season or the policies."""

    is_fixed_risk = True

    share: Share = Field(1, description="Chance for each housemate.")

    def build(self, town: Town) -> OnsetExposure:
        return OnsetExposure(self.share)

    def assumptions(self) -> list[str]:
        return [
            f"When symptoms begin, {percent(self.share)} of housemates are exposed whatever the policies."
        ]
