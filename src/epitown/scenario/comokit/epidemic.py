"""The epidemiological tables."""

import copy
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from epitown import presets
from epitown.core.errors import suggest
from epitown.inputs.comokit import Row, number, read_rows
from epitown.inputs.tables import plain
from epitown.scenario.comokit.reading import Reading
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
_HUMAN, _BUILDING = "Successful_contact_rate_human", "Successful_contact_rate_building"
_OTHERS = (
    _HUMAN,
    _BUILDING,
    "Transmission_human",
    "Transmission_building",
    "Basic_viral_decrease",
    "Proportion_wearing_mask",
    "Viral_individual_factor",
    "Stay_Hospital",
)
_KNOWN = (*_PERIODS, *_SHARES, *_VALUES, *_OTHERS)
_ODD_DECAY_PER_HOUR = 0.01375


class Entry(NamedTuple):
    row: Row
    age: int
    shape: str
    at: int  # the position of its first parameter

    def value(self) -> float:
        if self.shape != "fixed":
            raise self.row.fail(f'{self.row.cells[0]} can only be "Fixed". Give one value.')
        if "".join(self.row.cells[self.at + 1 : self.at + 2]).strip("0."):
            raise self.row.fail(
                f"{self.row.cells[0]} is fixed, but has two values. Write decimals with a point."
            )
        word = plain("".join(self.row.cells[self.at : self.at + 1]))
        return float(word == "true") if word in ("true", "false") else number(self.row, self.at)

    def duration(self) -> dict[str, Any]:
        if self.shape == "fixed":
            return {"distribution": "fixed", "mean": self.value()}
        a, b = number(self.row, self.at), number(self.row, self.at + 1)
        if self.shape not in _MOMENTS:
            raise self.row.fail(
                f'"{self.shape}" is no distribution. {suggest(self.shape, ["fixed", *_MOMENTS])}'
            )
        try:
            mean, sd = _MOMENTS[self.shape](a, b)
        except (ValueError, ArithmeticError):
            raise self.row.fail(f"{a:g} and {b:g} make no {self.shape} distribution. Correct them.") from None
        return (
            {"distribution": self.shape, "mean": mean, "sd": sd}
            if sd
            else {"distribution": "fixed", "mean": mean}
        )


_MOMENTS: dict[str, Callable[[float, float], tuple[float, float]]] = {
    "normal": lambda mean, sd: (mean, sd),
    "uniform": lambda least, most: ((least + most) / 2, (most - least) / math.sqrt(12)),
    "gamma": lambda shape, scale: (shape * scale, math.sqrt(shape) * scale),
    "lognormal": lambda mu, sigma: (
        mean := math.exp(mu + sigma**2 / 2),
        mean * math.sqrt(math.expm1(sigma**2)),
    ),
    "weibull": lambda shape, scale: (
        mean := scale * math.gamma(1 + 1 / shape),
        math.sqrt(scale**2 * math.gamma(1 + 2 / shape) - mean**2),
    ),
}


def _spelt(name: str) -> str:
    """Alike for the ODD's names and the shipped ones."""
    return plain(name).replace("ization", "isation").replace("reduction", "factor")


def read_table(path: Path, reading: Reading) -> None:
    header, rows = read_rows(path, ("parameter",), ("detail", "parameter1", "parameter2"))
    columns = {plain(heading): i for i, heading in enumerate(header.cells)}
    if "detail" not in columns:
        raise header.fail('has no heading "Detail". Add it, before the two of the parameters.')
    found: dict[str, list[Entry]] = {}
    for row in rows:
        name = next((name for name in _KNOWN if _spelt(name) == _spelt(row.cells[0])), None)
        if name is None:
            reading.warnings.append(f'{path.name}: "{row.cells[0]}" is not known, and is not used.')
            continue
        cells = dict(zip(columns, row.cells, strict=False))
        if any(row.cells[len(header.cells) :]):
            raise row.fail("has more cells than there are headings. Write decimals with a point.")
        if cells.get("sex") or cells.get("gender") or cells.get("comorbidities"):
            raise row.fail("values can differ by age, but not by sex or comorbidities. Give one row for all.")
        age = int(number(row, columns["age"])) if cells.get("age") else 0
        found.setdefault(name, []).append(
            Entry(row, age, plain(cells.get("detail", "")), columns["detail"] + 1)
        )
    reading.epidemic |= {
        name: sorted(entries, key=lambda entry: entry.age) for name, entries in found.items()
    }


def apply(reading: Reading) -> None:
    given: dict[str, list[Entry]] = reading.epidemic
    disease = presets.read(presets.DISEASES, DISEASE, "")
    for name, entries in given.items():
        row = entries[0].row
        if name in _PERIODS:
            convert = _lead if _PERIODS[name] == "lead" else Entry.duration
            reading.put(
                f"disease.periods.{_PERIODS[name]}", [[entry.age, convert(entry)] for entry in entries], row
            )
        elif name in _SHARES:
            branches = copy.deepcopy(disease["states"][_SHARES[name]]["next"])
            branches[0]["share"] = [[entry.age, entry.value()] for entry in entries]
            reading.put(f"disease.states.{_SHARES[name]}.next", branches, row)
        elif (
            name != "Stay_Hospital"
            and len({(entry.shape, *entry.row.cells[entry.at : entry.at + 2]) for entry in entries}) > 1
        ):
            raise entries[1].row.fail(f"{name} cannot differ by age. Give it one row.")
        for key in _VALUES.get(name, "").split():
            reading.put(key, entries[0].value(), row)
    _apply_transmission(
        {name: entries[0] for name, entries in given.items()}, disease["transmissibility"], reading
    )


def _lead(entry: Entry) -> dict[str, Any]:
    """How far a serial interval falls below 0."""
    interval = entry.duration()
    if interval["distribution"] in ("normal", "uniform"):
        return interval | {"mean": -interval["mean"]}
    return {"distribution": "fixed", "mean": max(-interval["mean"], 0)}


def _apply_transmission(given: dict[str, Entry], usual: float, reading: Reading) -> None:
    def value(name: str, default: float) -> float:
        return given[name].value() if name in given else default

    human, building = value(_HUMAN, usual), value(_BUILDING, usual * 24 * BuildingLoad().contacts_per_hour)
    if entry := given.get(_HUMAN) or given.get(_BUILDING):
        # The load's rate is relative to the transmissibility, which scales every route.
        reading.put("disease.transmissibility", unit := human or usual, entry.row)
        reading.put("routes.load.contacts_per_hour", building / unit / 24, given.get(_BUILDING, entry).row)
    if entry := given.get("Basic_viral_decrease"):
        # The shipped tables give it per day; the ODD gives the same 0.33 per hour.
        is_hourly = entry.value() == _ODD_DECAY_PER_HOUR
        reading.put("routes.load.decay_per_day", entry.value() * (24 if is_hourly else 1), entry.row)
        if entry.value() < 0.05 and not is_hourly:
            reading.warnings.append(
                f"Basic_viral_decrease of {entry.value():g} is taken as per day. If it is per hour, "
                "as in the ODD, multiply it by 24."
            )
    if entry := given.get("Viral_individual_factor"):
        if entry.shape not in ("fixed", "lognormal") or abs(entry.duration()["mean"] - 1) > 0.02:
            raise entry.row.fail(
                'must be "Fixed" or "Lognormal" with a mean of 1. Change the contact rates instead.'
            )
        reading.put(
            "disease.individual_sigma",
            0 if entry.shape == "fixed" else number(entry.row, entry.at + 1),
            entry.row,
        )
    if share := value("Proportion_wearing_mask", 0):
        reading.put(
            "policy", [{"kind": "masks", "tolerance": 1 - share}], given["Proportion_wearing_mask"].row
        )
    reading.routes_off += [] if value("Transmission_building", 1) else ["load"]
    reading.routes_off += [] if human and value("Transmission_human", 1) else ["ties", "building"]
