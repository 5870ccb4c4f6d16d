"""What must fit together where people have positions."""

from typing import TYPE_CHECKING

from epitown.policy.measures.restrictions import Stagger
from epitown.policy.measures.testing import RoamingTests
from epitown.policy.runtime.strategy import Branch

if TYPE_CHECKING:
    from epitown.scenario.schema import Scenario

_WAYS = {
    "walks": ("world.plane", 'Use preset = "zonal"'),
    "timetables": ("world.building or a Micro dataset", 'Use preset = "comokit-micro"'),
}


def check_space(scenario: "Scenario", branches: list[Branch]) -> None:
    world, kind = scenario.world, scenario.mobility.kind
    needed = "walks" if world.plane else "timetables" if world.is_indoors else None
    if kind != needed and (either := needed or kind) in _WAYS:
        raise ValueError(
            f'mobility.kind: "{either}" and {_WAYS[either][0]} need each other. {_WAYS[either][1]}.'
        )
    in_space = {"routes.proximity": scenario.routes.proximity, "routes.surfaces": scenario.routes.surfaces}
    for key, value in (in_space | {"report.replay_day": scenario.report.replay_day}).items():
        if value is not None and not needed:
            raise ValueError(f"{key}: has no effect in a town, where people have no position. Remove it.")
    if (scenario.report.replay_day or 0) >= scenario.days:
        raise ValueError(f"report.replay_day: the days run from 0 to {scenario.days - 1}. Lower it.")
    if needed and scenario.disease.r0 is not None:
        raise ValueError(
            "disease.r0: cannot be solved for on a plane or indoors. Give disease.transmissibility."
        )
    for branch in branches:
        if world.is_indoors and (where := branch.policy.where) and (where.near_cases_m or where.polygons):
            raise ValueError(f"{branch.key}.where: homes are off the plan, so give districts or places.")
        for policy, wanted in ((RoamingTests, "walks"), (Stagger, "timetables")):
            if isinstance(branch.policy, policy) and kind != wanted:
                raise ValueError(
                    f'{branch.key}: "{branch.policy.kind}" needs {_WAYS[wanted][0]}. {_WAYS[wanted][1]}.'
                )
    roaming = [branch for branch in branches if isinstance(branch.policy, RoamingTests) and branch.days]
    for one in roaming:
        if sum(one.days.start in other.days for other in roaming) > 1:
            raise ValueError(
                f"{one.key}: only one roaming_tests can be in force at a time. End the other first."
            )
