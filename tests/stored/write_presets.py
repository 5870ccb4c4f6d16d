"""Writes a checkpoint of each preset, and the results of its unbroken run.

Usage: python tests/stored/write_presets.py NUMBER
Run it with the release that is to be remembered. A released version's samples are never written again.
"""

import sys
from pathlib import Path

import epitown

PRESETS = ("town", "comokit", "comokit-micro", "comokit-macro", "cov-abm", "abcsim", "humat", "zonal")
RESPONSE = [
    {"kind": "test", "per_day": 10, "eligible": "everyone"},
    {"kind": "isolate_positive"},
    {"kind": "masks", "trigger": {"watch": "reported", "on_at": 3}, "for_days": 6, "compliance": 0.5},
    {"kind": "vaccinate", "per_day": 3, "delay_days": 2, "doses": [{"against_infection": 0.8}]},
]
# Such that each outbreak is well under way at the checkpoint, and far from over.
TRANSMISSIBILITY = {
    "town": 0.08,
    "comokit-micro": 5,
    "comokit-macro": 0.9,
    "abcsim": 0.15,
    "humat": 0.08,
    "zonal": 0.3,
}

folder = Path(__file__).with_name(sys.argv[1]) / "presets"
folder.mkdir(parents=True)
for preset in PRESETS:
    disease = {"transmissibility": TRANSMISSIBILITY[preset]} if preset in TRANSMISSIBILITY else {}
    scenario = epitown.Scenario(
        preset=preset,
        days=16,
        runs=1,
        world={"people": 100 if preset in ("zonal", "comokit-micro") else 300},
        disease=disease,
        outbreak={"infected": 8},
        strategy={"response": RESPONSE},
    )
    epitown.run(scenario, out=folder / preset, quiet=True)
    for name in ("report.html", ".lock"):
        (folder / preset / name).unlink(missing_ok=True)
    epitown.Simulation(scenario, "response", quiet=True).step(days=8, hours=13).save(folder / f"{preset}.zip")
