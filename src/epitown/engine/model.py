"""Everything that the runs of a study share."""

import datetime
from collections.abc import Callable, Mapping
from typing import NamedTuple

from epitown.behaviour.opinion_model import OpinionModel
from epitown.core.clock import Clock
from epitown.core.jit import Array
from epitown.disease.course import Course
from epitown.disease.settings import Disease
from epitown.engine.inpatients import Wards
from epitown.mobility.town import Town
from epitown.policy.today import Today
from epitown.transmission.season import Weather
from epitown.transmission.settings import Built, Routes


class Model(NamedTuple):
    town: Town
    building: Array  # by place: the first place in its building
    planned_minutes: Array  # by weekday and activity
    disease: Disease
    course: Course
    risk: Array  # by person: the class that their course depends on
    age_group: Array  # by class
    variants: list[str]  # besides the original
    routes: Routes
    built: Callable[[], dict[str, Built]]  # the routes for the town's week, once they are needed
    transmissibility: float
    weather: Weather
    has_beds: bool  # while no policy says how many
    wards: Wards
    start: datetime.date
    clock: Clock
    opinion_model: OpinionModel | None
    quantities: Mapping[str, Callable[[Today], float]]
