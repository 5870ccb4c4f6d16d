"""Fits the four values that the `zonal` preset lacks to the paper's DN and DN+ZE rows, and to no others.

    python validation/zonal_fit.py

It searches a grid of density and speed, and then one of the two factors on the disease. The miss is the sum
of squared gaps, each in the paper's sd. Its seed is not the reproduction's. It takes about 20 minutes.
"""

import itertools

import epitown
from epitown import presets
from epitown.reproductions.zonal.claims import FITTED, last_day, strategies
from epitown.reproductions.zonal.tables import RUNS, TABLES

# The daily chances as printed, by state and way out.
PRINTED = {
    "mild": {"dead": 0.005, "severe": 0.05, "deadly": 0.05},
    "risky": {"dead": 0.005, "severe": 0.25, "deadly": 0.05},
    "severe": {"dead": 0.2, "deadly": 0.25},
    "deadly": {"dead": 1.0},
}
JUDGED = ("survivors", "deaths", "immune", "cfr", "r_tracing")  # the others follow from these
COURSE = {"worsening": (0.45, 0.5, 0.55, 0.6), "dying": (0.5, 0.6, 0.7, 0.85)}
CITY = {"m2_per_person": (60, 90, 135, 200, 300, 450), "speed_m_per_day": (72, 108, 162, 243, 365)}


def disease(worsening, dying):
    keys = presets.read(presets.DISEASES, "zonal", "disease.preset")
    for name, chances in PRINTED.items():
        for branch in keys["states"][name]["next"][:-1]:
            branch["share"] = chances[branch["to"]] * (dying if branch["to"] == "dead" else worsening)
    return keys


def miss(values, seedings):
    total = 0.0
    for infected in seedings:
        scenario = epitown.Scenario(
            preset="zonal",
            seed=1000,
            runs=RUNS,
            world={"plane": {"m2_per_person": values["m2_per_person"]}},
            mobility={"speed_m_per_day": values["speed_m_per_day"]},
            disease=disease(values["worsening"], values["dying"]),
            outbreak={"infected": infected},
            strategy={"DN+ZE": strategies()["DN+ZE"]},
        )
        ours = last_day(epitown.run(scenario, quiet=True)).groupby("strategy")[list(JUDGED)].mean()
        for table, name in itertools.product(TABLES.values(), FITTED):
            for column, printed in table.rows[name].items():
                if table.infected == infected and column in JUDGED:
                    total += ((ours.loc[name, column] - printed.mean) / printed.sd) ** 2
    return total


def search(values, grid, seedings):
    tried = []
    for point in itertools.product(*grid.values()):
        one = values | dict(zip(grid, point, strict=True))
        tried.append((miss(one, seedings), one))
        print(f"{tried[-1][0]:8.2f}", one, flush=True)
    return min(tried, key=lambda pair: pair[0])[1]


if __name__ == "__main__":
    best = search({"worsening": 0.5, "dying": 0.7}, CITY, [1, 20])
    print("Best:", search(best, COURSE, [1, 20]))
