"""Housemates count as close contacts, whether or not they met. `engine.kernels.exposure` applies it."""

from pydantic import Field

from epitown.core.settings import Settings, Share
from epitown.mobility.town import Town


class HouseholdExposure(Settings):
    """When someone's symptoms begin, their housemates are exposed, whatever the season or the policies."""

    share: Share = Field(1, description="Chance for each housemate.")

    def build(self, town: Town) -> "HouseholdExposure":
        return self
