"""The route of COMOKIT's Macro model. It has no `build`, as only `metapopulation.rates` can use it."""

from pydantic import Field

from epitown.core.settings import Amount, Positive
from epitown.transmission.base import Route


class Density(Route):
    """Groups mix in all the buildings of one type in an area, the more so the less floor those have."""

    m2_per_contact: Positive = Field(
        50, le=10**6, description="A day where there is one case to this much floor counts as one contact."
    )
    factors: dict[str, Amount] = Field({"home": 0.1}, description="On that, by place type or building type.")
