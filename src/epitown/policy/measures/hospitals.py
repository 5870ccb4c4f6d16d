"""A limit on hospital beds."""

from typing import Literal

from pydantic import Field

from epitown.core.settings import Share, Whole
from epitown.core.words import counted
from epitown.mobility.town import Town
from epitown.policy.base import Policy
from epitown.policy.effects import Beds, Catchment, Effect


class Hospitals(Policy):
    """So many beds, in place of the scenario's `care`, given in order of need arising. Several add up.

    `who` and `where` say whose care this is. Of those, people who are exempt or do not comply stay away.
    """

    kind: Literal["hospitals"] = "hospitals"
    ward_beds: Whole = Field(le=10**9, description="Beds on wards.")
    icu_beds: Whole = Field(le=10**9, description="Beds in intensive care.")
    negative_tests: Whole = Field(
        0,
        le=30,
        description="A recovered patient keeps a ward bed until so many daily tests in a row are negative.",
    )
    specificity: Share = Field(1, description="Chance that such a test is negative.")

    def _lasting_effects(self, town: Town) -> list[Effect]:
        beds = Beds(
            ward=self.ward_beds,
            icu=self.icu_beds,
            negative_tests=self.negative_tests,
            specificity=self.specificity,
        )
        return [Catchment(), beds]

    def describe(self) -> str:
        beds = f"{self.ward_beds:,} ward and {self.icu_beds:,} ICU beds"
        if self.negative_tests:
            return f"{beds}, with discharge after {counted(self.negative_tests, 'negative test')}"
        return beds
