"""What can only be checked against the town or the machine."""

import numpy as np

from epitown.behaviour.public import News, Public
from epitown.core import machine
from epitown.core.clock import DAY
from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.core.words import percent
from epitown.disease.course import SYMPTOMATIC
from epitown.mobility.plans import ACTIVITIES, EMERGENCY, GATHERING, RELATIVES
from epitown.mobility.walks import Walks
from epitown.policy.campaigns import Campaign
from epitown.policy.effects import Apart, Beds, Forbid, Scale, Ventilate, both
from epitown.policy.medicine import Hospitals, Vaccinate
from epitown.policy.restrictions import Close, Isolate
from epitown.policy.strategy import Node, Strategy
from epitown.policy.testing import AfterPositive, RoamingTests, Test
from epitown.policy.tracing import Trace
from epitown.scenario.schema import Scenario
from epitown.study.ensemble import Study
from epitown.world.kinds import PLACE_TYPES
from epitown.world.settings import MAX_PEOPLE
from epitown.world.spaces.settings import MAX_INDOORS, MAX_ON_PLANE

_SLOW_DECAY, _FAR_FROM_SURVEY = 0.3, 0.15
# Peak use, measured under each kind of agenda with its preset, and rounded up.
_FIXED_BYTES = 250 << 20
_BYTES_A_PERSON = {
    "routines": (550, 200),
    "fellows": (1700, 200),
    "errands": (900, 450),
    "markov": (1500, 700),
    "rounds": (1100, 400),
    "walks": (500, 700),
    "timetables": (1500, 700),
}


def bytes_a_person(scenario: Scenario) -> tuple[int, int]:
    """For the town, and for each run at a time."""
    town, run = _BYTES_A_PERSON[scenario.mobility.kind]
    if opinions := scenario.opinions:
        contacts = opinions.circle_people + int(2 * scenario.world.ties.friends)
        return town + 30 * contacts, run + 500 + 80 * len(opinions.needs) + 20 * contacts
    return town, run


def admit(scenario: Scenario, people: int) -> None:
    """Refuses a number of residents before any work is spent on them."""
    world = scenario.world
    if people > (most := MAX_INDOORS if world.is_indoors else MAX_ON_PLANE if world.plane else MAX_PEOPLE):
        raise SettingError(f"world: has {people:,} people, and the limit is {most:,}. Use fewer.")
    if (seeds := scenario.outbreak.infected + scenario.outbreak.ongoing) > people:
        key = "infected and ongoing" if scenario.outbreak.ongoing else "infected"
        raise SettingError(
            f"outbreak.{key}: {seeds:,} cases, but the town has only {people:,} people. Lower it."
        )
    needed, free = (
        _FIXED_BYTES + people * sum(bytes_a_person(scenario)),
        machine.free_bytes(),
    )
    if needed > free:
        raise SettingError(
            f"world.people: {people:,} people need about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB is free. Use fewer people or a larger machine."
        )


def idle_policies(scenario: Scenario, study: Study) -> list[str]:
    """A warning for each policy that cannot change anything here."""
    town, planned = study.model.town, np.zeros((EMERGENCY + 1, len(PLACE_TYPES)), bool)
    for first in range(0, len(town.plans.visits) if any(study.strategies.values()) else 0, 1 << 20):
        some = town.plans.visits[first : first + (1 << 20)]
        planned[some["activity"], town.world.places.type[some["place"]]] = True
    dates = range(scenario.start.toordinal(), scenario.start.toordinal() + scenario.days)
    planned[GATHERING] = any(
        one.is_held(day) for one in getattr(scenario.mobility, "gatherings", ()) for day in dates
    )
    reasons: dict[str, str | None] = {}
    for strategy in study.strategies.values():
        # Of a group's dated phases, a short study may well need only some.
        phased = {node.branch.parent for node in strategy if node.branch.days and node.branch.depth}
        for node in (node for node in strategy if node.branch.days or node.branch.parent not in phased):
            # A shared policy is idle only if it is so in every strategy.
            key = f"{node.branch.key} ({node.branch.policy.kind})"
            reasons[key] = reasons.get(key, "?") and (
                _unreached(node, strategy, scenario, town.plans.home[-1] + 1)
                or _without_effect(node, study, planned)
            )
    reasons |= {
        f"strategy.{name}": "it has no policies" for name, own in scenario.strategy.items() if not own
    }
    return [f"{key} changes nothing: {why}." for key, why in reasons.items() if why]


def surprises(scenario: Scenario, study: Study) -> list[str]:
    """A warning for each policy that does something other than it may seem to."""
    said = []
    if scenario.disease.hospital_benefit and not scenario.inpatients:
        said.append("Hospital saves nobody from this disease without inpatients = true.")
    if scenario.routes.air and scenario.routes.air.decay_per_hour < _SLOW_DECAY and study.model.town.agenda:
        said.append(
            "Under daily agendas, the air route misses newcomers to air from before midnight, which matters "
            "at so slow a decay. The room route has no such gap."
        )
    walks, reach = scenario.mobility, scenario.routes.proximity
    if (
        isinstance(walks, Walks)
        and reach
        and walks.speed_m_per_day * scenario.step_minutes / DAY > reach.within_m
    ):
        said.append(
            "Walkers go further in a step than a contact reaches, so many who pass each other never "
            "meet. Lower step_minutes or the speed, or widen routes.proximity.within_m."
        )
    if study.model.society and (stated := study.model.town.world.facts.survey.get("saying_yes")) is not None:
        public, nobody = (
            Public(study.model.society, stream(study.seed), 1),
            np.zeros(len(study.model.risk), bool),
        )
        public.turn(0, News(nobody, np.zeros(0), nobody))
        if abs(public.acceptance - stated) > _FAR_FROM_SURVEY:
            said.append(
                f"By their needs, {percent(public.acceptance)} of the adults accept the measures at first, "
                f"but {percent(stated)} would by the survey's answers. Check its columns of needs, and "
                "world.survey.scale."
            )
    for name, strategy in study.strategies.items():
        hospitals = [node.branch for node in strategy if isinstance(node.branch.policy, Hospitals)]
        covered = {day for branch in hospitals if branch.is_timetabled for day in branch.days}
        if hospitals and scenario.care == "unlimited" and len(covered) < scenario.days:
            said.append(
                f"In {name}, beds are unlimited on the days when no hospitals policy is in force. "
                "Give the usual beds as a [[policy]] too."
            )
        said += [
            f"{node.branch.key} (close) stops visits to friends, but not those to relatives. To stop both, "
            f'add "relatives".'
            for node in strategy
            if isinstance(own := node.branch.policy, Close)
            and {"visiting", "relatives"} & set(own.activities or ()) == {"visiting"}
            and study.model.planned_minutes[:, RELATIVES].any()
        ]
        said += [
            f"{node.branch.key} (isolate) does not lower routes.household, which exposes housemates at once."
            for node in strategy
            if isinstance(own := node.branch.policy, Isolate)
            and own.home_emission < 1
            and scenario.routes.household
        ]
        said += [
            f"{node.branch.key} (trace) takes all who live in a zone to have shared a place. Set "
            f"shared_places = 0."
            for node in strategy
            if isinstance(own := node.branch.policy, Trace) and own.shared_places and scenario.world.plane
        ]
        said += [
            f"{node.branch.key} (vaccinate) is dated before day 0, but gives no doses until then."
            for node in strategy
            if isinstance(node.branch.policy, Vaccinate) and (node.branch.begins or 0) < 0
        ]
    return list(dict.fromkeys(said))


def _unreached(node: Node, strategy: Strategy, scenario: Scenario, homes: int) -> str | None:
    policy, scope, others = node.branch.policy, node.scope, [other.branch.policy for other in strategy]
    watch = policy.trigger and policy.trigger.on_at and policy.trigger.watch
    needs_tests = (
        isinstance(policy, AfterPositive | Trace)
        or watch == "reported"
        or (policy.where and policy.where.near_cases_m)
    )
    area, has_reports = scope.area, any(isinstance(one, Isolate) and one.reported for one in others)
    problems = {
        f"it is in force on none of the {scenario.days} days": not node.branch.days,
        "nobody complies": not scope.compliance * (1 - scope.exempt) * (1 - scope.tolerance),
        "it holds for nobody": scope.people is not None and not scope.people.any(),
        "its area holds no place": scope.area is not None and not scope.area.any(),
        "it holds for those who live in its area, and nobody does": area is not None
        and not (policy.is_about_places or policy._members() or area[:homes].any()),
        "it needs positive tests, and the strategy has no test policy": needs_tests
        and not has_reports
        and not (
            scenario.outbreak.reported or any(isinstance(other, Test | RoamingTests) for other in others)
        ),
        "it tests contacts, and the strategy has no trace policy": isinstance(policy, Test)
        and policy.eligible == "contacts"
        and not any(isinstance(other, Trace) for other in others),
        'no policy of the strategy has compliance = "opinions", so it sways opinions alone': isinstance(
            policy, Campaign
        )
        and not any(other.scope.by_opinions for other in strategy),
        "nobody hears it, or nobody trusts it": isinstance(policy, Campaign)
        and scenario.opinions is not None
        and not policy.reach
        * scenario.opinions.institutions[policy.through or policy.institution].audience
        * scenario.opinions.institutions[policy.institution].trust[1],
        "it waits for admissions, and there are no hospitals": watch == "admissions"
        and scenario.care == "none"
        and not any(isinstance(effect, Beds) for other in strategy for effect in other.lasting),
    }
    return next((why for why, holds in problems.items() if holds), None)


def _without_effect(node: Node, study: Study, planned: Array) -> str | None:
    states, effects, policy = study.model.course.states, node.lasting, node.branch.policy
    routes = set(study.model.routes.in_use())
    needs_symptoms = (effects and all(effect.only_with_symptoms for effect in effects)) or (
        isinstance(policy, Test) and policy.eligible == "symptomatic"
    )

    def is_moot(effect: Forbid) -> bool:
        done = planned[:EMERGENCY][np.isin(ACTIVITIES, list(effect.activities))][
            :, np.isin(PLACE_TYPES, list(effect.place_types))
        ]
        town = study.model.town
        is_never_full = effect._visits and not town.agenda and not effect._visits(town).any()
        places = both(effect.places, node.scope.area if policy.is_about_places else None)
        if places is not None and town.ground:
            places = places[town.plans.visits["place"]]  # a corridor or lift is in nobody's timetable
        return bool(not done.any() or is_never_full or (places is not None and not places.any()))

    problems = {
        "no state of the disease is symptomatic": needs_symptoms
        and not (states["standing"] & SYMPTOMATIC).any(),
        "nobody in this town does what it forbids": effects
        and all(isinstance(e, Forbid) and is_moot(e) for e in effects),
        "its factors are 1": effects
        and all(isinstance(e, Scale) and e.emission == e.intake == 1 for e in effects),
        "no state of the disease needs a bed": any(isinstance(e, Beds) for e in effects)
        and not states["need"].any(),
        "the routes air, load and room are off": any(isinstance(e, Ventilate) for e in effects)
        and not {"air", "load", "room"} & routes,
        "no route of direct contact is on": effects
        and all(isinstance(e, Apart) for e in effects)
        and not {"ties", "mixing", "building", "nearby", "proximity"} & routes,
    }
    return next((why for why, holds in problems.items() if holds), None)
