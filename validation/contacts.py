"""The default town's contacts by age and setting, beside the matrices of Prem et al. 2021.

Usage: python validation/contacts.py FOLDER [PICTURE.png]
FOLDER holds prem2021_contacts.csv and popage_total2020.csv. The picture needs Matplotlib.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import epitown
from epitown.core.clock import WEEK, Clock
from epitown.core.random import stream
from epitown.disease.course import INFECTIOUS_INTERVAL
from epitown.study.world_cache import get_town
from epitown.transmission.contacts import ANYWHERE, CANDIDATE_CONTACT, Batch
from epitown.world.kinds import PLACE_TYPES, SCHOOL_TYPES

SETTINGS = ("home", "school", "work", "others")
BANDS = 16  # of five years, the last one open
COUNTRIES = {"FRA": "France", "ESP": "Spain", "FIN": "Finland", "USA": "United States of America"}
GROUPS = {"0-4": 0, "5-19": 1, "20-39": 4, "40-59": 8, "60-74": 12, "75+": 15}


def town_contacts(people=50_000):
    """Daily contacts by setting, own band and other's band, and the people in each band.

    The ties and mixing routes draw a week for everyone at one dose a contact. Air is no contact in a survey.
    """
    scenario = epitown.Scenario(world={"people": people}, routes={"air": False})
    town = get_town(scenario)
    plans, band = town.plans, np.minimum(town.world.people.age // 5, BANDS - 1)
    owner = np.repeat(np.arange(people), np.diff(plans.first))
    starts = owner * WEEK + plans.visits["start"]

    def whereabouts(person, tick):
        found = np.searchsorted(starts, person * WEEK + tick * 60, side="right") - 1
        is_out = (owner[found] == person) & (tick * 60 < plans.visits["end"][found])
        return np.where(is_out, plans.visits["place"][found], plans.home[person])

    intervals = np.zeros(people, INFECTIOUS_INTERVAL)
    intervals["person"], intervals["end"], intervals["strength"] = np.arange(people), 168, 1
    types = np.array(PLACE_TYPES)[town.world.places.type]
    counts, room = np.zeros((len(SETTINGS), BANDS, BANDS)), np.empty(2_000_000, CANDIDATE_CONTACT)
    for name, route in scenario.routes.build(town).items():
        for some in np.array_split(intervals, people // 1000):
            made = room[
                : route.fill(
                    Batch(stream(name), Clock(60, 7, 0), np.zeros(7), some, np.zeros(people, np.uint8), room)
                )
            ]
            one, other = made["source"].astype(np.int64), made["target"].astype(np.int64)
            place = whereabouts(one, made["tick"])
            met = (place == whereabouts(other, made["tick"])) & (one != other)
            met &= (made["place"] == place) | (made["place"] == ANYWHERE)
            is_base = place == town.world.people.attends[one]
            rules = [place == plans.home[one], is_base & np.isin(types[place], SCHOOL_TYPES), is_base]
            np.add.at(counts, (np.select(rules, [0, 1, 2], 3)[met], band[one][met], band[other][met]), 1)
    heads = np.bincount(band, minlength=BANDS)
    return counts / heads[:, None] / 7, heads


def published_contacts(folder, code):
    rows = pd.read_csv(folder / "prem2021_contacts.csv").query("iso3c == @code and location_contact != 'all'")
    one, other = (
        rows[column].str.extract(r"(\d+)")[0].astype(int) // 5
        for column in ("age_contactor", "age_contactee")
    )
    matrices = np.zeros((len(SETTINGS), BANDS, BANDS))
    matrices[rows["location_contact"].map(SETTINGS.index), one, other] = rows["mean_number_of_contacts"]
    heads = (
        pd.read_csv(folder / "popage_total2020.csv", index_col=0).filter(regex="^age").loc[COUNTRIES[code]]
    )
    return matrices, np.add.reduceat(heads.to_numpy(), np.arange(BANDS))


def by_setting(matrices, heads):
    return matrices.sum(axis=2) @ heads / heads.sum()


def by_age(matrices, heads):
    edges = list(GROUPS.values())
    return np.add.reduceat(matrices.sum(axis=(0, 2)) * heads, edges) / np.add.reduceat(heads, edges)


def likeness(ours, theirs):
    """For each setting, the correlation over the 256 cells of the two matrices."""
    return [np.corrcoef(one.ravel(), other.ravel())[0, 1] for one, other in zip(ours, theirs, strict=True)]


def draw(ours, theirs, path):
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(2, 4, figsize=(11, 5.6), sharex=True, sharey=True, layout="constrained")
    for row, (name, matrices) in zip(
        axes, {"epitown": ours, "Prem et al., France": theirs}.items(), strict=True
    ):
        for axis, setting, matrix in zip(row, SETTINGS, matrices, strict=True):
            image = axis.imshow(
                matrix.T, origin="lower", extent=(0, 80, 0, 80), cmap="Blues", norm="asinh", vmin=0, vmax=3
            )
            axis.set_title(f"{name}: {setting}", fontsize=10)
    figure.supxlabel("Own age", fontsize=10)
    figure.supylabel("Age of contact", fontsize=10)
    figure.colorbar(image, ax=axes, label="Contacts a day", ticks=[0, 1, 2, 3], format="%g", shrink=0.7)
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    tables = {"epitown": town_contacts()} | {
        name: published_contacts(Path(sys.argv[1]), code) for code, name in COUNTRIES.items()
    }
    print(pd.DataFrame({name: by_setting(*table) for name, table in tables.items()}, SETTINGS).T.round(1))
    print(pd.DataFrame({name: by_age(*table) for name, table in tables.items()}, list(GROUPS)).T.round(1))
    print(
        "Correlation with France:",
        dict(
            zip(
                SETTINGS,
                np.round(likeness(tables["epitown"][0], tables["France"][0]), 2).tolist(),
                strict=True,
            )
        ),
    )
    if len(sys.argv) > 2:
        draw(tables["epitown"][0], tables["France"][0], sys.argv[2])
