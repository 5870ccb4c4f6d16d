"""The `[mobility]` table. A new mobility model is listed here."""

from typing import Annotated

from pydantic import Field

from epitown.mobility.continuous.timetables.model import Timetables
from epitown.mobility.continuous.walks.model import Walks
from epitown.mobility.daily.errands.model import Errands
from epitown.mobility.daily.markov.model import MarkovChain
from epitown.mobility.daily.rounds.model import HumatDay
from epitown.mobility.weekly.fellows.model import ComokitWeek
from epitown.mobility.weekly.routines.model import HouseholdWeek

Mobility = Annotated[
    HouseholdWeek | ComokitWeek | Errands | MarkovChain | HumatDay | Walks | Timetables,
    Field(discriminator="kind"),
]
