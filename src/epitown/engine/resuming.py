"""A run that has been made to follow a stored past."""

import functools
from collections.abc import Sequence

from epitown.engine.assembly import start_run
from epitown.engine.components.stored_past import OngoingSeeds, StoredPast
from epitown.engine.kernels.state import SEED_ROUTE
from epitown.engine.model import Model
from epitown.engine.past import Past
from epitown.engine.run import ComponentMaker, Run, RunSpec


def resume_run(model: Model, spec: RunSpec, added: Sequence[ComponentMaker], past: Past) -> Run:
    """The run at the past's hour, ready to go its own way."""
    has_ongoing_seeds = spec.initial.ongoing and spec.initial.hour <= past.hour
    ongoing_seeds = _draw_seeds(model, spec, added) if has_ongoing_seeds else None

    def follow(fits_courses: bool) -> Run:
        stored_past = functools.partial(
            StoredPast, past=past, ongoing_seeds=ongoing_seeds, fits_courses=fits_courses
        )
        return start_run(model, spec, [*added, stored_past]).advance_to(past.hour)

    run = follow(fits_courses=False)
    if not run.component(StoredPast).has_stored_states(run):
        # The courses are drawn otherwise too. They must fit from the day of infection on, or tests and
        # isolation on the way would reach the wrong people.
        run = follow(fits_courses=True)
    run.component(StoredPast).hand_over(run)
    return run


def _draw_seeds(model: Model, spec: RunSpec, added: Sequence[ComponentMaker]) -> OngoingSeeds:
    run = start_run(model, spec, added).advance_to(spec.initial.hour)
    people = run.infections["person"][run.infections["route"] == SEED_ROUTE]
    return OngoingSeeds(people, run.state.care_record["course_start"][people])
