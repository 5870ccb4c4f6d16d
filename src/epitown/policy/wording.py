"""A policy and its modifiers in a sentence."""

import datetime
from typing import Any

from epitown.core.words import counted, date, percent
from epitown.policy.modifiers import SIGNALS, Trigger, Where, Who
from epitown.policy.runtime.strategy import CIRCLE_DAYS, Branch


def summary(branch: Branch, start: datetime.date, days: int) -> dict[str, Any]:
    """What the results keep of a policy."""
    policy, what = branch.policy, branch.policy.describe() or branch.policy.kind
    reach = [_where(policy.where)] if policy.where else []
    reach += [f"for {_who(policy.who)}"] if policy.who else []
    reach += [f"not for {_who(policy.except_who)}"] if policy.except_who else []
    reach += ["by those who accept the measures"] * (policy.compliance == "opinions")
    clauses = [
        _when(branch, start, days),
        *reach,
        policy.exempt and f"with {percent(policy.exempt)} exempt",
        policy.compliance not in (1, "opinions") and f"with {percent(float(policy.compliance))} complying",
        policy.tolerance and f"let off {percent(policy.tolerance)} of the time",
    ]
    said = ", ".join(clause for clause in clauses if isinstance(clause, str) and clause)
    what = what[0].upper() + what[1:]
    return {
        "kind": policy.kind,
        "what": ", ".join([what, *reach]),
        "text": f"{what}: {said}." if said else f"{what}.",
        "depth": branch.depth,
    }


def _when(branch: Branch, start: datetime.date, days: int) -> str:
    policy = branch.policy
    first, end = policy._window(start)
    if not branch.days or policy.for_days == 0:
        return "never in force"
    if branch.depth and not (first or end or policy.trigger or policy.after_days or policy.for_days):
        return ""

    def on(day: int) -> str:
        return date(start + datetime.timedelta(day))

    if branch.is_timetabled:
        if branch.days.stop < days:
            return f"{on(branch.days.start)} to {on(branch.days.stop - 1)}"
        return f"from {on(branch.days.start)} on" if branch.days.start else "throughout"
    parts = [
        first is not None and first > 0 and f"not before {on(first)}",
        policy.trigger and _trigger(policy.trigger),
        policy.after_days and f"after {counted(policy.after_days, 'day')}",
        policy.for_days and f"for {counted(policy.for_days, 'day')}",
        end is not None and end < days and f"not after {on(end - 1)}",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _trigger(trigger: Trigger) -> str:
    span = f" over {counted(trigger.over_days, 'day')}" if trigger.over_days else ""
    per = f" per {trigger.per_people:,.10g} residents" if trigger.per_people else ""
    text = (
        f"{'whenever' if trigger.rearms else 'once'} {SIGNALS[trigger.watch]}{span} reach "
        f"{trigger.on_at:,.10g}{per}"
    )
    ends = [f"fall below {trigger.off_below:,.10g}"] if trigger.off_below else []
    ends += [f"reach {trigger.off_at:,.10g}"] if trigger.off_at else []
    return f"{text}, until they {' or '.join(ends)}" if ends else text


def _where(where: Where) -> str:
    parts = [f"in {', '.join(names)}" for names in (where.districts, where.places) if names]
    parts += [f"in the area of {where.polygons.name}"] if where.polygons else []
    if where.near_cases_m:
        lately = counted(where.cases_for_days or CIRCLE_DAYS, "day")
        parts.append(f"within {where.near_cases_m:,.10g} m of cases found in the last {lately}")
    return " and ".join(parts)


def _who(who: Who) -> str:
    parts = [f"ages {who.ages[0]} to {who.ages[1]}"] if who.ages else []
    for name, values in (who.attributes or {}).items():
        parts.append(
            f"{name} {' or '.join(values)}" if len(values) < 6 else f"{len(values):,} values of {name}"
        )
    if who.people is not None:
        parts.append(
            f"{len(who.people):,} listed people"
            if isinstance(who.people, list)
            else f"those in {who.people.name}"
        )
    return " and ".join(parts)
