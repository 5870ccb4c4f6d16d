"""Writes the samples of a new format version: python tests/stored/write.py NUMBER

Those of a released version are never written again. The tests must go on opening them.
"""

import sys
from pathlib import Path

import epitown

folder = Path(__file__).with_name(sys.argv[1])
folder.mkdir()
for scale in ("people", "groups"):
    scenario = epitown.Scenario(
        scale=scale,
        days=20,
        runs=1,
        world={"people": 200},
        disease={"transmissibility": 0.1},
        strategy={"masks": [{"kind": "masks", "from_day": 8, "compliance": 0.5}]},
    )
    epitown.run(scenario, out=folder / scale)
    for name in ("report.html", ".lock"):
        (folder / scale / name).unlink(missing_ok=True)
    epitown.Simulation(scenario, "masks").step(days=10, hours=7).save(folder / f"{scale}.zip")
