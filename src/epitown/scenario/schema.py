"""The scenario: its keys laid over the presets, and checked against each other."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr, ValidationError, model_validator

from epitown.behaviour import dynamics
from epitown.behaviour.settings import Opinions
from epitown.core.errors import InputError, SettingError, suggest
from epitown.core.settings import File, Settings, holding
from epitown.engine.tables import DAILY_COLUMNS
from epitown.inputs.conventions import CONVENTIONS, Conventions
from epitown.policy.composition import MAX_BY_VISIT, MAX_IN_FORCE
from epitown.policy.measures.campaigns import Campaign
from epitown.policy.measures.capacity import KeepDistance, LimitGatherings
from epitown.policy.measures.kinds import ADDED
from epitown.policy.runtime.strategy import Branch, unfold
from epitown.results.outcomes import BASELINE
from epitown.scenario.keys import ScenarioKeys
from epitown.scenario.layering import with_presets
from epitown.scenario.messages import explain
from epitown.scenario.plugins import DEFINED, load, name_of
from epitown.scenario.scales import check_scale
from epitown.scenario.spaces import check_space

_MAX_POLICIES, _MAX_DOSES = 1000, 100


class _Preamble(Settings):
    plugins: list[File] = []  # noqa: RUF012
    files: Conventions = Conventions()


class Scenario(ScenarioKeys):
    """A study: the keys of a scenario file, as keyword arguments. Tables are dicts."""

    _source: Path | None = PrivateAttr(None)
    _inputs: object = PrivateAttr(None)  # a folder of them that lasts as long as this does
    _notes: list[str] = PrivateAttr([])
    _warnings: list[str] = PrivateAttr([])

    def __init__(self, /, **keys: Any) -> None:
        with reading(keys):
            keys, read = with_presets(keys)
            try:
                super().__init__(**keys)
            except ValidationError as error:
                raise SettingError(explain(error, Scenario, keys, read.origins)) from None
        self._notes = [f"Parameter files read: {', '.join(read.files)}."] if read.files else []
        self._warnings = read.warnings

    @model_validator(mode="after")
    def _step_fits_the_agendas(self) -> Self:
        if (grain := self.mobility.grain_minutes) % self.step_minutes:
            whole = "an hour" if grain == 60 else f"the {grain} minutes that the agendas go by"
            fix = " Or set mobility.step_minutes." * hasattr(self.mobility, "step_minutes")
            raise ValueError(f"step_minutes: must divide {whole} evenly, as {grain} does.{fix}")
        return self

    @model_validator(mode="after")
    def _outbreak_starts_in_time(self) -> Self:
        if not 0 <= self.outbreak.first_day(self.start) < self.days:
            raise ValueError(
                f"outbreak.{'date' if self.outbreak.date else 'day'}: lies outside the {self.days} days from "
                f"{self.start}. Move it, or change start and days."
            )
        return self

    @model_validator(mode="after")
    def _strategies_are_usable(self) -> Self:
        for name in self.strategy:
            if name.strip().casefold() in (BASELINE, ""):
                raise ValueError(
                    f'strategy "{name}" needs another name, as the baseline always runs. '
                    "To give the baseline a policy, use [[policy]]."
                )
        for name, branches in strategies(self).items():
            _check_tree(name, branches, self.start)
            check_space(self, branches)
            check_scale(self, branches)
            for branch in branches:
                _check_opinions(branch, self.opinions)
        return self

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for name in self.outbreak.variants():
            if name not in self.disease.variants:
                fix = suggest(name, self.disease.variants) if self.disease.variants else "Add it there."
                raise ValueError(f'outbreak: the variant "{name}" is not in disease.variants. {fix}')
        taken = [
            "strategy",
            "run",
            "day",
            "date",
            *DAILY_COLUMNS,
            *(dynamics.COLUMNS if self.opinions else ()),
        ]
        for name in map(name_of, self.record):
            if (
                not name.isidentifier()
                or name in taken
                or name.startswith("new_infections_")
                or name.endswith("_hours_lost")
            ):
                raise ValueError(
                    f'record: "{name}" cannot be a new column of daily. Give the function another name.'
                )
            taken.append(name)
        return self


@contextmanager
def reading(keys: dict[str, Any]) -> Iterator[None]:
    """Puts in force what must be known before the other keys can be read."""
    try:
        first = _Preamble(**{key: keys[key] for key in _Preamble.model_fields if key in keys})
    except ValidationError as error:
        raise SettingError(explain(error, Scenario, keys, {})) from None
    kinds, defined = load(first.plugins)
    with holding(ADDED, kinds), holding(DEFINED, defined), holding(CONVENTIONS, first.files):
        yield


def _check_tree(name: str, branches: list[Branch], start: datetime.date) -> None:
    if len(branches) > _MAX_POLICIES or sum(len(one.policy._efficacies()) for one in branches) > _MAX_DOSES:
        raise ValueError(
            f'strategy "{name}" has over {_MAX_POLICIES:,} policies or {_MAX_DOSES} doses. Merge some.'
        )
    for branch in branches:
        first, end = branch.policy._window(start)
        if end is not None and end < (first or 0):
            raise ValueError(
                f"{branch.key}: ends on day {end}, before it starts on day {first or 0}. Move one."
            )
    measures = [branch for branch in branches if not branch.policy._members()]
    limits = [branch for branch in measures if isinstance(branch.policy, LimitGatherings | KeepDistance)]
    for some, most, what in (
        (measures, MAX_IN_FORCE, "policies"),
        (limits, MAX_BY_VISIT, "limits on gatherings"),
    ):
        if any(sum(one.days.start in other.days for other in some) > most for one in some):
            raise ValueError(f'strategy "{name}" can have over {most} {what} in force at once. Merge some.')


def _check_opinions(branch: Branch, opinions: Opinions | None) -> None:
    policy = branch.policy
    if policy.compliance == "opinions" and opinions is None:
        raise ValueError(
            f"{branch.key}.compliance: nobody has opinions. Add an [opinions] table, which can be empty."
        )
    if isinstance(policy, Campaign):
        known = opinions.institutions if opinions else {}
        for key, name in (("institution", policy.institution), ("through", policy.through)):
            if name is not None and name not in known:
                fix = suggest(name, known) if known else f"Add the table [opinions.institutions.{name}]."
                raise ValueError(f'{branch.key}.{key}: "{name}" is not in opinions.institutions. {fix}')


def strategies(scenario: Scenario) -> dict[str, list[Branch]]:
    """Every strategy with all its policies, the baseline first."""
    shared = {f"policy[{i}]": policy for i, policy in enumerate(scenario.policy)}
    return {
        name: unfold(
            shared | {f"strategy.{name}[{i}]": policy for i, policy in enumerate(own)},
            scenario.start,
            scenario.days,
        )
        for name, own in {BASELINE: [], **scenario.strategy}.items()
    }


def check_strategy(scenario: Scenario, name: str) -> None:
    if name not in (known := strategies(scenario)):
        raise InputError(f'There is no strategy "{name}". {suggest(str(name), known)}')


def world_seed(scenario: Scenario) -> int:
    return scenario.seed if scenario.world.seed is None else scenario.world.seed
