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

# A manifest names its inputs by their whole path, so this one's is taken out.
observed = epitown.load(folder / "people").daily.query("strategy == 'baseline'")[["date", "new_infections"]]
observed.to_csv(path := folder.absolute() / "observed.csv", index=False)
keys, vary = {"days": 20, "runs": 2, "world": {"people": 200}}, {"disease.transmissibility": [0.05, 0.2]}
tables = {
    "calibrate": {
        "observed": path,
        "match": {"new_infections": "new_infections"},
        "vary": vary,
        "simulations": 40,
        "fit_until": "2020-03-13",
    },
    "sweep": {"grid": vary},
    "sensitivity": {"vary": vary, "samples": 4},
}
for command, table in tables.items():
    scenario = epitown.Scenario(**keys, disease={"transmissibility": 0.1}, **{command: table})
    manifest = getattr(epitown, command)(scenario, out=folder / command).folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace(str(path), path.name))
    for name in ("report.html", ".lock"):
        (folder / command / name).unlink(missing_ok=True)
