"""The scenario's values, worded for the report."""

from pathlib import PurePath
from typing import Any

from epitown.core.words import counted, number, percent
from epitown.report.sections import setting
from epitown.results.folder import Manifest
from epitown.results.outcomes import variants_in_play
from epitown.results.reading import has_groups
from epitown.world.survey.settings import BELONGINGNESS, HEDONISM

_AGENDAS = {
    "errands": "People keep their shifts, and draw their errands and meet-ups each day",
    "markov": "People draw each day afresh from a Markov chain",
    "rounds": "People go to one place a day, and meet their friends in the evening",
    "walks": "People walk out from home and back around the clock",
    "timetables": "People keep the timetable of their role",
}
_NO_HOUSEHOLDS = (
    "Groups have no households, so infection at home never runs out of people. Lockdowns and isolation look "
    'weaker, and more of the old are infected, than with scale = "people".'
)
_BY_DENSITY = (
    "Risk here follows people per floor area alone, so a type of building with little floor in the data can "
    "carry the whole outbreak. See where infections happen before trusting the effect of closing it."
)


def _span(values: list[str]) -> str:
    return values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]} by age"


def _days(time: list[Any] | str) -> str:
    if isinstance(time, str):
        return time
    return _span([f"{mean:.3g}" for mean in sorted(duration["mean"] for _, duration in time)])


def _shares(by_age: list[Any]) -> str:
    return _span([percent(share) for share in sorted(share for _, share in by_age)])


def _way_out(branch: dict[str, Any]) -> str:
    notes = [_shares(branch["share"])] if branch["share"] else []
    notes += [f"a day, weighted {branch['daily']}"] if branch["daily"] else []
    notes += [f"times {branch['bed_factor']:g} in a bed"] if branch["bed_factor"] < 1 else []
    notes += [f"{branch['per_day']:.3g} a day"] if branch["per_day"] is not None else []
    notes += [f"times {branch['scaled_by']}"] if branch["scaled_by"] else []
    notes += [f"more with {', '.join(branch['added_by'])}"] if branch["added_by"] else []
    notes += [f"after {_days(branch['days'])} days"] if branch["days"] else []
    return f"{branch['to']} ({', '.join(notes)})" if notes else str(branch["to"])


def _length(state: dict[str, Any]) -> str:
    if state["days"]:
        return _days(state["days"])
    return f"until {_days(state['ends_after_days'])}" if state["ends_after_days"] else "–"


def _shedding(state: dict[str, Any]) -> str:
    sheds = state["infectiousness"]
    if sheds is None:
        sheds = float(state["role"] == "infectious")
    return percent(sheds) if sheds else "–"


def disease_states(manifest: Manifest) -> list[dict[str, str]]:
    return [
        {
            "name": name,
            "days": _length(state),
            "sheds": _shedding(state),
            "next": " or ".join(map(_way_out, state["next"])),
        }
        for name, state in manifest["scenario"]["disease"]["states"].items()
        if state["next"]
    ]


def disease_facts(manifest: Manifest) -> list[str]:
    r0, found = manifest["scenario"]["disease"]["r0"], manifest["transmission"]
    strength = f"{found['transmissibility']:.3g} infectious doses per contact"
    facts = [
        f"Transmission is set directly, to {strength}."
        if r0 is None
        else f"An early case infects {r0:g} others (R0). In this town that takes {strength}."
    ]
    if found["generations"] and found["generations"] != [2, 3]:
        measured = " and ".join(map(str, found["generations"]))
        facts.append(
            f"The town is small for this R0, so it was measured on generation {measured} of pilot "
            "outbreaks, where the first cases are generation 0."
        )
    if season := manifest["scenario"]["season"]:
        facts.append(
            f"That is scaled each day by the temperature in {PurePath(season['temperature']).name}."
            if season["temperature"]
            else f"That holds at the season’s peak, and {percent(season['lowest'])} of it half a year later."
        )
    if household := manifest["scenario"]["routes"]["household"]:
        facts.append(
            f"When symptoms begin, {percent(household['share'])} of housemates are exposed whatever the "
            f"policies."
        )
    facts.append(f"A case sheds it {number(found['generation_days'])} days after being infected, on average.")
    facts.append(
        f"Of residents infected at random, {percent(found['hospital_share'])} need hospital and "
        f"{percent(found['death_share'])} die, given every bed they need"
        + (
            ", before the benefit of hospital."
            if manifest["scenario"]["inpatients"] and manifest["scenario"]["disease"]["hospital_benefit"]
            else "."
        )
    )
    disease = manifest["scenario"]["disease"]
    if disease["periods"]:
        means = "; ".join(f"{name} {_days(bands)}" for name, bands in disease["periods"].items())
        facts.append(f"Mean days of the periods below, where a negative draw counts as 0: {means}.")
    for name, own in variants_in_play(manifest["scenario"]).items():
        facts.append(
            f"The variant {name} is {own['transmissibility']:g} times as transmissible, and "
            f"{percent(own['cross_immunity'])} of immunity carries over between it and other strains."
        )
    return facts


def drawn(manifest: Manifest) -> list[str]:
    """The keys that differ between runs."""
    return [
        f"{key} runs from {low} to {high}."
        for key, values in manifest.get("posterior", {}).get("draws", {}).items()
        for low, high in [map(setting, (min(values), max(values)))]
    ]


def cautions(manifest: Manifest) -> list[str]:
    scenario = manifest["scenario"]
    has_icu = any(state["role"] == "icu" for state in scenario["disease"]["states"].values())
    without = [
        one["name"]
        for one in manifest["strategies"]
        if all(policy["kind"] != "hospitals" for policy in one["policies"])
    ]
    said = list(manifest["warnings"])
    if has_groups(manifest):
        said.insert(0, _BY_DENSITY if scenario["routes"]["density"] else _NO_HOUSEHOLDS)
    if scenario["care"] == "none" and has_icu and without:
        which = "any strategy" if len(without) == len(manifest["strategies"]) else ", ".join(without)
        return [
            f"There is no hospital in {which}, so the deaths include those whom intensive care would "
            "have saved.",
            *said,
        ]
    return said


def _beginning(outbreak: dict[str, Any]) -> str:
    when = ""
    if outbreak.get("date"):
        when = f"on {outbreak['date']} "
    elif outbreak.get("day"):
        when = f"on day {outbreak['day']} "
    cases, immune = counted(outbreak["infected"] + outbreak["ongoing"], "case"), _shares(outbreak["immune"])
    has_more = outbreak["imports"] or outbreak["outside_per_hour"]
    later = "More cases come from elsewhere." if has_more else "No more cases arrive."
    return f"It starts {when}with {cases}, and {'nobody' if immune == '0%' else immune} immune. {later}"


def _immunity(disease: dict[str, Any]) -> str:
    days = disease["immunity_days"]
    lasting = f"for {number(days['mean'])} days on average" if days else "for good"
    return f"Recovery blocks {percent(disease['immunity'])} of exposures to the same strain, {lasting}."


def _care(scenario: dict[str, Any]) -> str:
    has_beds = scenario["care"] == "unlimited"
    beds = "Everyone who needs a bed gets one" if has_beds else "There are no hospital beds"
    has_load = scenario["inpatients"] and scenario["routes"]["room"]
    patients = "add to the load in their hospital" if has_load else "infect nobody in hospital"
    return f"{beds} unless a policy sets their number. Patients {patients}."


def left_out(manifest: Manifest) -> list[str]:
    scenario = manifest["scenario"]
    kind = "groups" if has_groups(manifest) else scenario["mobility"]["kind"]
    said = [
        _beginning(scenario["outbreak"]),
        _immunity(scenario["disease"]),
        f"{_AGENDAS.get(kind, 'People repeat one week')}, with no holidays or travel. Unless a policy stops "
        "them they go out, even with symptoms.",
        "Errands go to another place that is open, and meet-ups move to a home. Anyone else who is turned "
        "away stays at home."
        if kind == "errands"
        else "Someone who is turned away stays at home, and does not go elsewhere instead.",
        _care(scenario),
    ]
    if kind == "timetables" and manifest["town"]["households"] == manifest["people"]:
        said.append("Nothing is simulated off the site, so these are only the infections caught on it.")
    if kind == "groups":
        said.append(
            "Those who ignore a restriction, or are exempt from it, are a share of each group and not set "
            "people."
        )
    return [
        *said,
        *_opinions(manifest),
        "Contact rates and the effects of measures are general values, not measured in this town. "
        "These are comparisons, not forecasts.",
    ]


def _opinions(manifest: Manifest) -> list[str]:
    if not (opinions := manifest["scenario"].get("opinions")):
        return []
    surveyed = manifest["town"]["survey"].get("needs", [])
    others = [
        name for name in dict.fromkeys([BELONGINGNESS, HEDONISM, *opinions["needs"]]) if name not in surveyed
    ]
    sources = {"a survey": surveyed, "assumed ranges": others}
    source = " and ".join(f"{source} ({', '.join(names)})" for source, names in sources.items() if names)
    assumed = ", ".join(["Trust", *(name for name in ("fatigue", "fear") if opinions[name])])
    return [
        f"People’s needs come from {source}. {assumed} and the effect of a message are assumptions that "
        "have not been tested against behaviour."
    ]


def _map_source(world: dict[str, Any]) -> str:
    if source := world["map"] or world["comokit"]:
        return f"The map is {PurePath(source).name}."
    if world["place"]:
        return f"The map of {world['place']} was downloaded."
    return "The town is generated: no real place looks like it."


def _people_source(world: dict[str, Any], is_listed: bool) -> str:
    def source(key: str, default: str) -> str:
        given = world[key]
        return (
            default if given is None else PurePath(given).name if isinstance(given, str) else "the scenario"
        )

    if is_listed:
        return f"Ages and households come from {source('population', 'the dataset’s population file')}."
    if world["families"] and not (world["ages"] or world["household_sizes"]):
        return "Households are synthetic, from COMOKIT’s recipe for families."
    by_kind = any(kind["household_sizes"] for kind in world["district_kinds"].values())
    sizes = "the kinds of district" if by_kind else "a default like western Europe’s"
    ages = source("district_ages" if world.get("district_ages") else "ages", "France in 2020, the default")
    return (
        f"Households are synthetic. Ages come from {ages}, and sizes from {source('household_sizes', sizes)}."
    )


def town_facts(manifest: Manifest) -> list[str]:
    town, world = manifest["town"], manifest["scenario"]["world"]
    places = ", ".join(
        f"{kind} {count:,}" for kind, count in town["places"].items() if count and kind != "home"
    )
    if has_groups(manifest):
        source = world["comokit"] or world["map"] or world["place"]
        return [
            f"The groups are drawn from {PurePath(source).name if source else 'a generated town'}.",
            f"{town['people']:,} residents live in {counted(len(town['districts']), 'area')}.",
            *town["notes"],
        ]
    if town.get("plan"):
        rooms = ", ".join(f"{use} {count}" for use, count in town["buildings"].items()).replace("_", " ")
        return [
            f"The plan is {PurePath(world['comokit']).name}."
            if world["comokit"]
            else "The plan is generated: no real place looks like it.",
            f"It has {town['people']:,} people, in {town['households']:,} households.",
            *[f"Its places: {rooms}."] * bool(rooms),
            *town["notes"],
        ]
    return [
        _map_source(world),
        f"{town['people']:,} residents live in {town['households']:,} households; "
        f"{town['occupations']['pupil']:,} study and {town['occupations']['worker']:,} work.",
        _people_source(world, town["is_listed"]),
        f"Places in the town: {places or 'homes only'}.",
        *town["notes"],
    ]
