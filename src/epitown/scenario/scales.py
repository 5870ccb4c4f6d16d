"""What has no meaning for groups, or none without them."""

from epitown.inputs.comokit import boundary_table
from epitown.policy.measures.hospitals import Hospitals
from epitown.policy.measures.kinds import Group
from epitown.policy.measures.restrictions import (
    Close,
    FewerOutings,
    Isolate,
    Masks,
    Precautions,
    StayHome,
    StayInDistrict,
)
from epitown.policy.measures.testing import IsolatePositive, Test
from epitown.policy.measures.vaccination import Vaccinate
from epitown.policy.runtime.strategy import Branch
from epitown.scenario.keys import ScenarioKeys

_AS_RATES = (Close, StayHome, StayInDistrict, FewerOutings, Masks, Precautions, Isolate)
_FOR_GROUPS = (*_AS_RATES, Test, IsolatePositive, Hospitals, Vaccinate, Group)
_FIX = 'Remove it, or set scale = "people".'


def check_scale(scenario: ScenarioKeys, branches: list[Branch]) -> None:
    routes, outbreak = scenario.routes, scenario.outbreak
    if boundary_table(scenario.world.comokit) and not (routes.density and scenario.scale == "groups"):
        raise ValueError(
            'world.comokit: is a Macro dataset, which has no individuals. Use preset = "comokit-macro".'
        )
    if scenario.scale == "people":
        if routes.density:
            raise ValueError('routes.density: needs scale = "groups". For individuals, use another preset.')
        return
    if scenario.world.is_space:
        raise ValueError(
            "scale: groups have no positions, and so no meaning on a plane or indoors. Remove it."
        )
    given = {
        "opinions": scenario.opinions,
        "inpatients": scenario.inpatients,
        "record": scenario.record,
        **{f"outbreak.{key}": getattr(outbreak, key) for key in ("ongoing", "hour", "outside_per_hour")},
        **{
            f"disease.states.{name}.ends_after_days": state.ends_after_days
            for name, state in scenario.disease.states.items()
        },
    }
    for key in filter(given.get, given):
        raise ValueError(f'{key}: does not work for groups. Switch it off, or set scale = "people".')
    for branch in branches:
        _check_policy(branch)
        if isinstance(branch.policy, Hospitals) and not _holds_for_all(branch, branches):
            raise ValueError(
                f"{branch.key}: groups share one pool of beds, so neither it nor its group can hold for some "
                "of them alone. Make it a policy of its own, for everyone."
            )


def _check_policy(branch: Branch) -> None:
    policy = branch.policy
    if type(policy) not in _FOR_GROUPS:
        raise ValueError(f'{branch.key}: "{policy.kind}" has no meaning for groups. {_FIX}')
    given = {
        "where.near_cases_m": policy.where and policy.where.near_cases_m,
        "where.polygons": policy.where and policy.where.polygons,
        "where.places": policy.where and policy.where.places,
        "who.people": policy.who and policy.who.people is not None,
        "except_who.people": policy.except_who and policy.except_who.people is not None,
        "eligible": isinstance(policy, Test) and policy.eligible == "contacts",
    }
    for key in filter(given.get, given):
        raise ValueError(f"{branch.key}.{key}: has no meaning for groups. {_FIX}")
    if isinstance(policy, Vaccinate) and any(
        (dose.gap_days or 0) <= policy.delay_days for dose in policy.doses[1:]
    ):
        raise ValueError(
            f"{branch.key}: among groups, a dose must protect before the next is due. Lower delay_days."
        )
    if (
        isinstance(policy, Test)
        and policy.again_after_days != "never"
        and policy.again_after_days <= policy.delay_days
    ):
        raise ValueError(
            f"{branch.key}: among groups, a result must come before the next test. Raise again_after_days."
        )


def _holds_for_all(branch: Branch, branches: list[Branch]) -> bool:
    """Whether neither it nor any group around it picks among the people."""
    own = branch.policy
    if own.who or own.except_who or own.where or (own.exempt, own.compliance, own.tolerance) != (0, 1, 0):
        return False
    return branch.parent is None or _holds_for_all(branches[branch.parent], branches)
