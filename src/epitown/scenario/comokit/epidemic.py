"""COMOKIT's tables of epidemiological parameters, as scenario keys."""

import copy
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from epitown import presets
from epitown.core.errors import suggest
from epitown.inputs.comokit import Row, read_number, read_rows
from epitown.inputs.tables import plain
from epitown.scenario.comokit.reading import ParameterReading
from epitown.transmission.stepped.load import BuildingLoad

DISEASE = "comokit"  # the preset whose states and periods the tables speak of
_PERIODS = {
    "Incubation_period_symptomatic": "incubation",
    "Incubation_period_asymptomatic": "incubation_asymptomatic",
    "Serial_interval": "lead",
    "Infectious_period_symptomatic": "infectious",
    "Infectious_period_asymptomatic": "infectious_asymptomatic",
    "Onset_to_hospitalisation": "to_hospital",
    "Hospitalisation_to_ICU": "to_icu",
    "Stay_ICU": "in_icu",
}
# Each is the share of that state's first branch.
_SHARES = {
    "Proportion_asymptomatic": "latent",
    "Proportion_hospitalisation": "presymptomatic",
    "Proportion_icu": "severe",
    "Proportion_death_symptomatic": "icu",
}
# For each parameter, the keys that take its value, with a space between two.
_VALUES = {
    "Factor_asymptomatic": (
        "disease.states.asymptomatic.infectiousness disease.states.presymptomatic.infectiousness"
    ),
    "Probability_true_positive": "policy_defaults.test.sensitivity",
    "Probability_true_negative": "policy_defaults.test.specificity policy_defaults.hospitals.specificity",
    "Factor_wearing_mask": "policy_defaults.masks.emission",
    "Proportion_antivax": "policy_defaults.vaccinate.refusal",
    "Basic_viral_release": "routes.load.release_per_day",
    "proba_outside_contamination_per_hour": "outbreak.outside_per_hour",
}
_HUMAN_RATE = "Successful_contact_rate_human"
_BUILDING_RATE = "Successful_contact_rate_building"
_OTHERS = (
    _HUMAN_RATE,
    _BUILDING_RATE,
    "Transmission_human",
    "Transmission_building",
    "Basic_viral_decrease",
    "Proportion_wearing_mask",
    "Viral_individual_factor",
    "Stay_Hospital",
)
_KNOWN = (*_PERIODS, *_SHARES, *_VALUES, *_OTHERS)
_ODD_DECAY_PER_HOUR = 0.01375  # as printed in COMOKIT's ODD description


class Entry(NamedTuple):
    """A parameter's row, which holds from some age upward."""

    row: Row
    age: int
    distribution: str  # "fixed" for a single value
    column: int  # of the value, or of the first of the distribution's two parameters

    def parameter_cells(self) -> list[str]:
        return self.row.cells[self.column : self.column + 2]

    def value(self) -> float:
        """Its single value, with true as 1 and false as 0."""
        name = self.row.cells[0]
        if self.distribution != "fixed":
            raise self.row.fail(f'{name} can only be "Fixed". Give one value.')
        first, second, *_ = [*self.parameter_cells(), "", ""]
        if second.strip("0."):
            raise self.row.fail(f"{name} is fixed, but has two values. Write decimals with a point.")
        if plain(first) in ("true", "false"):
            return float(plain(first) == "true")
        return read_number(self.row, self.column)

    def duration(self) -> dict[str, Any]:
        """Its distribution as a scenario gives one, by mean and sd."""
        name = self.distribution
        if name == "fixed":
            return {"distribution": "fixed", "mean": self.value()}
        first = read_number(self.row, self.column)
        second = read_number(self.row, self.column + 1)
        if name not in _MOMENTS:
            raise self.row.fail(f'"{name}" is no distribution. {suggest(name, ["fixed", *_MOMENTS])}')
        try:
            mean, sd = _MOMENTS[name](first, second)
        except (ValueError, ArithmeticError):
            raise self.row.fail(
                f"{first:g} and {second:g} make no {name} distribution. Correct them."
            ) from None
        if not sd:
            return {"distribution": "fixed", "mean": mean}
        return {"distribution": name, "mean": mean, "sd": sd}


def _lognormal_moments(mu: float, sigma: float) -> tuple[float, float]:
    mean = math.exp(mu + sigma**2 / 2)
    return mean, mean * math.sqrt(math.expm1(sigma**2))


def _weibull_moments(shape: float, scale: float) -> tuple[float, float]:
    mean = scale * math.gamma(1 + 1 / shape)
    return mean, math.sqrt(scale**2 * math.gamma(1 + 2 / shape) - mean**2)


# From the two parameters that COMOKIT gives for each distribution, to its mean and sd.
_MOMENTS: dict[str, Callable[[float, float], tuple[float, float]]] = {
    "normal": lambda mean, sd: (mean, sd),
    "uniform": lambda least, most: ((least + most) / 2, (most - least) / math.sqrt(12)),
    "gamma": lambda shape, scale: (shape * scale, math.sqrt(shape) * scale),
    "lognormal": _lognormal_moments,
    "weibull": _weibull_moments,
}


def _normalised(name: str) -> str:
    """A spelling that a parameter's name in the ODD shares with its name in the shipped tables."""
    return plain(name).replace("ization", "isation").replace("reduction", "factor")


def read_table(path: Path, reading: ParameterReading) -> None:
    """Gathers a table's rows for `apply`. They replace an earlier table's rows for the same parameter."""
    header, rows = read_rows(path, ("parameter",), ("detail", "parameter1", "parameter2"))
    columns = {plain(heading): i for i, heading in enumerate(header.cells)}
    if "detail" not in columns:
        raise header.fail('has no heading "Detail". Add it, before the two of the parameters.')
    by_parameter: dict[str, list[Entry]] = {}
    for row in rows:
        name = next((name for name in _KNOWN if _normalised(name) == _normalised(row.cells[0])), None)
        if name is None:
            reading.warnings.append(f'{path.name}: "{row.cells[0]}" is not known, and is not used.')
            continue
        cells = dict(zip(columns, row.cells, strict=False))
        if any(row.cells[len(header.cells) :]):
            raise row.fail("has more cells than there are headings. Write decimals with a point.")
        if cells.get("sex") or cells.get("gender") or cells.get("comorbidities"):
            raise row.fail("values can differ by age, but not by sex or comorbidities. Give one row for all.")
        age = int(read_number(row, columns["age"])) if cells.get("age") else 0
        entry = Entry(row, age, distribution=plain(cells.get("detail", "")), column=columns["detail"] + 1)
        by_parameter.setdefault(name, []).append(entry)
    for name, entries in by_parameter.items():
        reading.epidemic[name] = sorted(entries, key=lambda entry: entry.age)


def apply(reading: ParameterReading) -> None:
    """Turns the rows that `read_table` gathered into keys."""
    by_parameter: dict[str, list[Entry]] = reading.epidemic
    disease = presets.read(presets.DISEASES, DISEASE, "")
    for name, entries in by_parameter.items():
        row = entries[0].row
        if name in _PERIODS:
            convert = _lead if _PERIODS[name] == "lead" else Entry.duration
            by_age = [[entry.age, convert(entry)] for entry in entries]
            reading.put(f"disease.periods.{_PERIODS[name]}", by_age, row)
        elif name in _SHARES:
            branches = copy.deepcopy(disease["states"][_SHARES[name]]["next"])
            branches[0]["share"] = [[entry.age, entry.value()] for entry in entries]
            reading.put(f"disease.states.{_SHARES[name]}.next", branches, row)
        elif name != "Stay_Hospital" and _differ(entries):
            raise entries[1].row.fail(f"{name} cannot differ by age. Give it one row.")
        for key in _VALUES.get(name, "").split():
            reading.put(key, entries[0].value(), row)
    given = {name: entries[0] for name, entries in by_parameter.items()}
    human_rate = _apply_contact_rates(given, disease["transmissibility"], reading)
    if "Basic_viral_decrease" in given:
        _apply_decay(given["Basic_viral_decrease"], reading)
    if "Viral_individual_factor" in given:
        _apply_individual_variation(given["Viral_individual_factor"], reading)
    if share := _value(given, "Proportion_wearing_mask", 0):
        masks = {"kind": "masks", "tolerance": 1 - share}
        reading.put("policy", [masks], given["Proportion_wearing_mask"].row)
    if not _value(given, "Transmission_building", 1):
        reading.routes_off.append("load")
    if not human_rate or not _value(given, "Transmission_human", 1):
        reading.routes_off += ["ties", "building"]


def _differ(entries: list[Entry]) -> bool:
    return len({(entry.distribution, *entry.parameter_cells()) for entry in entries}) > 1


def _value(given: dict[str, Entry], name: str, default: float) -> float:
    return given[name].value() if name in given else default


def _lead(serial_interval: Entry) -> dict[str, Any]:
    """The presymptomatic infectious period, which is how far a serial interval falls below 0."""
    interval = serial_interval.duration()
    if interval["distribution"] in ("normal", "uniform"):
        return interval | {"mean": -interval["mean"]}
    return {"distribution": "fixed", "mean": max(-interval["mean"], 0)}


def _apply_contact_rates(given: dict[str, Entry], usual_rate: float, reading: ParameterReading) -> float:
    """Returns the rate of transmission between people."""
    human_rate = _value(given, _HUMAN_RATE, usual_rate)
    building_rate = _value(given, _BUILDING_RATE, usual_rate * 24 * BuildingLoad().contacts_per_hour)
    if entry := given.get(_HUMAN_RATE) or given.get(_BUILDING_RATE):
        # The load's rate is relative to the transmissibility, which scales every route and so cannot be 0.
        transmissibility = human_rate or usual_rate
        reading.put("disease.transmissibility", transmissibility, entry.row)
        contacts_per_hour = building_rate / transmissibility / 24
        reading.put("routes.load.contacts_per_hour", contacts_per_hour, given.get(_BUILDING_RATE, entry).row)
    return human_rate


def _apply_decay(entry: Entry, reading: ParameterReading) -> None:
    """The shipped tables give the load's decay per day. The ODD gives the same 0.33 a day, but per hour."""
    decay = entry.value()
    if decay == _ODD_DECAY_PER_HOUR:
        decay *= 24
    elif decay < 0.05:
        reading.warnings.append(
            f"Basic_viral_decrease of {decay:g} is taken as per day. If it is per hour, "
            "as in the ODD, multiply it by 24."
        )
    reading.put("routes.load.decay_per_day", decay, entry.row)


def _apply_individual_variation(entry: Entry, reading: ParameterReading) -> None:
    if entry.distribution not in ("fixed", "lognormal") or abs(entry.duration()["mean"] - 1) > 0.02:
        raise entry.row.fail(
            'must be "Fixed" or "Lognormal" with a mean of 1. Change the contact rates instead.'
        )
    sigma = 0 if entry.distribution == "fixed" else read_number(entry.row, entry.column + 1)
    reading.put("disease.individual_sigma", sigma, entry.row)
