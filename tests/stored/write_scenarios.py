"""Writes stored scenarios with the tables and policies that the other samples lack.

Usage: python tests/stored/write_scenarios.py NUMBER
Run it with the release that is to be remembered. A released version's samples are never written again.
"""

import json
import sys
from pathlib import Path

from pydantic import BaseModel

import epitown
from epitown.core.settings import Settings, walk

ORDINARY = [
    {"kind": "stay_home", "who": {"ages": [65, 120]}, "where": {"near_cases_m": 50}},
    {"kind": "fewer_outings", "share": 0.5},
    {"kind": "limit_gatherings", "most_people": 10},
    {"kind": "campaign", "institution": "council"},
    *({"kind": kind} for kind in ("quarantine_household", "stay_in_district", "trace")),
    *({"kind": kind} for kind in ("ventilation", "precautions")),
]
SCENARIOS = [
    {
        "opinions": {"fatigue": True, "fear": True, "needs": {"safety": {}}, "institutions": {"council": {}}},
        "outbreak": {"imports": [{"per_day": 1}]},
        "strategy": {"all": [{"kind": "group", "policies": ORDINARY}]},
        "sweep": {"grid": {"disease.r0": {"low": 1, "high": 2, "count": 3}}},
    },
    {"preset": "comokit", "mobility": {"activity_weights": [{"weights": {"sport": 2}}]}},
    {"preset": "zonal", "policy": [{"kind": "roaming_tests"}]},
    {"preset": "comokit-micro", "policy": [{"kind": "stagger"}]},
]


def public_tables(base):
    """The classes that no other extends, which are those that a scenario can hold."""
    for table in base.__subclasses__():
        if table.__subclasses__():
            yield from public_tables(table)
        elif not table.__name__.startswith("_"):
            yield table


here = Path(__file__).parent
scenarios = [epitown.Scenario(**keys) for keys in SCENARIOS]
manifests = [json.loads(path.read_bytes()) for path in (here / sys.argv[1]).rglob("manifest.json")]
sampled = [epitown.Scenario(**manifest["scenario"]) for manifest in manifests]
covered = {type(value) for _, value in walk(scenarios + sampled) if isinstance(value, BaseModel)}
lacking = [table.__name__ for table in public_tables(Settings) if table not in covered]
assert not lacking, f"Add scenarios with these tables: {lacking}"
version = manifests[0].get("scenario_version", 1)
records = [
    {"scenario_version": version, "scenario": scenario.model_dump(mode="json")} for scenario in scenarios
]
with (here / f"scenarios-{sys.argv[1]}.jsonl").open("x", encoding="utf-8") as file:
    file.writelines(json.dumps(record) + "\n" for record in records)
