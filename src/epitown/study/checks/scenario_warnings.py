"""Warnings about policies that change nothing, or something other than they may seem to."""

from typing import NamedTuple

import numpy as np

from epitown.behaviour.dynamics import News, OpinionDynamics
from epitown.core.clock import DAY
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.core.words import percent
from epitown.disease.course import SYMPTOMATIC
from epitown.metapopulation.model import AT_HOME
from epitown.mobility.continuous.walks import Walks
from epitown.mobility.plans import ACTIVITIES, EMERGENCY, GATHERING, RELATIVES
from epitown.mobility.town import Town
from epitown.policy.effects import Apart, Beds, Forbid, Scale, Ventilate, both
from epitown.policy.measures.campaigns import Campaign
from epitown.policy.measures.medicine import Hospitals, Vaccinate
from epitown.policy.measures.restrictions import Close, Isolate
from epitown.policy.measures.testing import AfterPositive, RoamingTests, Test
from epitown.policy.measures.tracing import Trace
from epitown.policy.runtime.strategy import Node, Strategy
from epitown.scenario.schema import Scenario
from epitown.study.backends.individuals import Study
from epitown.study.backends.metapopulation import RegionStudy
from epitown.world.kinds import PLACE_TYPES

_SLOW_DECAY, _FAR_FROM_SURVEY = 0.3, 0.15
_DIRECT_ROUTES = {"ties", "mixing", "building", "nearby", "proximity"}


class _Outings(NamedTuple):
    planned: Array  # by activity and place type: whether anyone does that
    town: Town | None  # none for groups


def warnings(scenario: Scenario, study: Study | RegionStudy) -> list[str]:
    planned, kind = np.zeros((AT_HOME + 1, len(PLACE_TYPES)), bool), study.world.places.type
    if isinstance(study, RegionStudy):
        lines = study.model.region.lines
        planned[lines["activity"], kind[lines["site"]]] = True
        outings, own = _Outings(planned, None), _left_out_for_groups(scenario)
    else:
        visits = study.model.town.plans.visits
        for first in range(0, len(visits) if any(study.strategies.values()) else 0, 1 << 20):
            some = visits[first : first + (1 << 20)]
            planned[some["activity"], kind[some["place"]]] = True
        dates = range(scenario.start.toordinal(), scenario.start.toordinal() + scenario.days)
        planned[GATHERING] = any(
            one.is_held(day) for one in getattr(scenario.mobility, "gatherings", ()) for day in dates
        )
        outings, own = _Outings(planned, study.model.town), _about_individuals(scenario, study)
    return _idle_policies(scenario, study, outings) + own + _surprises(scenario, study, planned)


def _left_out_for_groups(scenario: Scenario) -> list[str]:
    keys = [key for key in ("gatherings", "phases") if getattr(scenario.mobility, key, None)]
    return [
        f"Groups repeat one ordinary week, so mobility.{key} does not change their agendas." for key in keys
    ]


def _idle_policies(scenario: Scenario, study: Study | RegionStudy, outings: _Outings) -> list[str]:
    reasons: dict[str, str | None] = {}
    for strategy in study.strategies.values():
        # Of a group's dated phases, a short study may well need only some.
        phased = {node.branch.parent for node in strategy if node.branch.days and node.branch.depth}
        for node in (node for node in strategy if node.branch.days or node.branch.parent not in phased):
            # A shared policy is idle only if it is so in every strategy.
            key = f"{node.branch.key} ({node.branch.policy.kind})"
            reasons[key] = reasons.get(key, "?") and (
                _unreached(node, strategy, scenario, study.world.people.home)
                or _without_effect(node, scenario, study.model.course.states, outings)
            )
    reasons |= {
        f"strategy.{name}": "it has no policies" for name, own in scenario.strategy.items() if not own
    }
    return [f"{key} changes nothing: {why}." for key, why in reasons.items() if why]


def _about_individuals(scenario: Scenario, study: Study) -> list[str]:
    said = []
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
    if (
        study.model.opinion_model
        and (stated := study.model.town.world.metadata.survey.get("saying_yes")) is not None
    ):
        opinion_dynamics = OpinionDynamics(study.model.opinion_model, stream(study.seed), 1)
        nobody = np.zeros(len(study.model.risk), bool)
        opinion_dynamics.turn(0, News(nobody, np.zeros(0), nobody))
        if abs(opinion_dynamics.acceptance - stated) > _FAR_FROM_SURVEY:
            said.append(
                f"By their needs, {percent(opinion_dynamics.acceptance)} of the adults accept the measures "
                "at first, "
                f"but {percent(stated)} would by the survey's answers. Check its columns of needs, and "
                "world.survey.scale."
            )
    return said


def _surprises(scenario: Scenario, study: Study | RegionStudy, planned: Array) -> list[str]:
    said = []
    if scenario.disease.hospital_benefit and not scenario.inpatients:
        said.append("Hospital saves nobody from this disease without inpatients = true.")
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
            and planned[RELATIVES].any()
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


def _unreached(node: Node, strategy: Strategy, scenario: Scenario, homes: Array) -> str | None:
    policy, scope, others = node.branch.policy, node.scope, [other.branch.policy for other in strategy]
    watch = policy.trigger and policy.trigger.on_at and policy.trigger.watch
    near_cases = policy.where and policy.where.near_cases_m
    needs_tests = isinstance(policy, AfterPositive | Trace) or watch == "reported" or near_cases
    has_tests = scenario.outbreak.reported or any(
        isinstance(one, Test | RoamingTests) or (isinstance(one, Isolate) and one.reported) for one in others
    )
    if not node.branch.days:
        return f"it is in force on none of the {scenario.days} days"
    if not scope.compliance * (1 - scope.exempt) * (1 - scope.tolerance):
        return "nobody complies"
    if scope.people is not None and not scope.people.any():
        return "it holds for nobody"
    if scope.area is not None and not scope.area.any():
        return "its area holds no place"
    if scope.area is not None and not (
        policy.is_about_places or policy._members() or scope.area[homes].any()
    ):
        return "it holds for those who live in its area, and nobody does"
    if needs_tests and not has_tests:
        return "it needs positive tests, and the strategy has no test policy"
    has_tracing = any(isinstance(one, Trace) for one in others)
    if isinstance(policy, Test) and policy.eligible == "contacts" and not has_tracing:
        return "it tests contacts, and the strategy has no trace policy"
    if isinstance(policy, Campaign) and not any(other.scope.by_opinions for other in strategy):
        return 'no policy of the strategy has compliance = "opinions", so it sways opinions alone'
    if isinstance(policy, Campaign) and scenario.opinions is not None:
        known = scenario.opinions.institutions
        audience = known[policy.through or policy.institution].audience
        if not policy.reach * audience * known[policy.institution].trust[1]:
            return "nobody hears it, or nobody trusts it"
    has_hospitals = any(isinstance(effect, Beds) for other in strategy for effect in other.lasting)
    if watch == "admissions" and scenario.care == "none" and not has_hospitals:
        return "it waits for admissions, and there are no hospitals"
    return None


def _without_effect(node: Node, scenario: Scenario, states: Array, outings: _Outings) -> str | None:
    (planned, town), effects, policy = outings, node.lasting, node.branch.policy
    routes = set(scenario.routes.in_use())
    needs_symptoms = (effects and all(effect.only_with_symptoms for effect in effects)) or (
        isinstance(policy, Test) and policy.eligible == "symptomatic"
    )

    def is_moot(effect: Forbid) -> bool:
        by_type = planned[:EMERGENCY][np.isin(ACTIVITIES, list(effect.activities))]
        done = by_type[:, np.isin(PLACE_TYPES, list(effect.place_types))]
        is_never_full = effect._visits and town and not town.agenda and not effect._visits(town).any()
        places = both(effect.places, node.scope.area if policy.is_about_places else None)
        if places is not None and town and town.geometry:
            places = places[town.plans.visits["place"]]  # a corridor or lift is in nobody's timetable
        return bool(not done.any() or is_never_full or (places is not None and not places.any()))

    if needs_symptoms and not (states["status_flags"] & SYMPTOMATIC).any():
        return "no state of the disease is symptomatic"
    if not effects:
        return None
    if all(isinstance(e, Forbid) and is_moot(e) for e in effects):
        return "nobody in this town does what it forbids"
    if all(isinstance(e, Scale) and e.emission == e.intake == 1 for e in effects):
        return "its factors are 1"
    if any(isinstance(e, Beds) for e in effects) and not states["need"].any():
        return "no state of the disease needs a bed"
    if any(isinstance(e, Ventilate) for e in effects) and not routes & {"air", "load", "room"}:
        return "the routes air, load and room are off"
    if all(isinstance(e, Apart) for e in effects) and not routes & _DIRECT_ROUTES:
        return "no route of direct contact is on"
    return None
