"""A synthetic survey in the shape of HUMAT's, which is not public.

The number of rows and the shares of the answers are the paper's (Table 5). Its tree names the traits that
matter. Every other number is invented, and says nothing about any real population.
"""

import numpy as np
import pandas as pd

from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.world.population.households import apportion

ROWS = 1274
_ANSWERS = {"no": 69, "undecided": 67, "yes": 1143}
_AGES = ((18, 25, 0.12), (25, 45, 0.36), (45, 65, 0.36), (65, 90, 0.16))
# By those ages.
_FAMILIES = {
    "alone": (8, 16, 14, 28),
    "single parent": (2, 6, 10, 7),
    "couple with children": (3, 36, 42, 12),
    "couple without children": (14, 27, 24, 45),
    "other": (73, 15, 10, 8),
}
_ACTIVITIES = {
    "employee": (24, 57, 44, 1),
    "self-employed": (2, 11, 13, 2),
    "civil servant": (1, 11, 17, 1),
    "executive": (0, 3, 4, 1),
    "unemployed": (11, 14, 15, 0),
    "student": (62, 4, 0, 0),
    "retired": (0, 0, 7, 95),
}
_INCOMES = ("no income", "under 1000", "1000 to 1500", "1501 to 3000", "over 3000")
_USUAL_INCOME = (2.1, 2.1, 2.7, 3.6, 0.5, 0.1, 1.8)  # by activity, as a position in that list


def synthetic_survey() -> pd.DataFrame:
    """Always the same, so that it is one survey whatever the town."""
    rng = generator("synthetic survey")
    youngest, oldest, shares = np.array(_AGES).T
    band = rng.choice(len(_AGES), ROWS, p=shares)
    age = rng.integers(youngest[band].astype(int), oldest[band].astype(int))

    def by_age(weights: dict[str, tuple[int, int, int, int]]) -> Array:
        total = np.cumsum(list(weights.values()), axis=0)[:, band]
        return np.asarray((rng.random(ROWS) * total[-1] >= total).sum(axis=0))

    family, activity = np.array(list(_FAMILIES))[by_age(_FAMILIES)], by_age(_ACTIVITIES)
    income = np.clip(np.rint(rng.normal(np.take(_USUAL_INCOME, activity), 0.6)), 0, len(_INCOMES) - 1).astype(
        int
    )
    is_working = activity < list(_ACTIVITIES).index("unemployed")
    is_essential, is_rural = is_working & (rng.random(ROWS) < 0.3), rng.random(ROWS) < 0.12
    doubt = rng.normal(size=ROWS) + 1.1 * (age < 24) + 0.6 * (family == "couple without children")
    doubt += 0.7 * (income <= 1) * (age < 65) + 0.6 * is_rural - 0.6 * is_essential - 0.5 * (age >= 65)
    rank = np.argsort(np.argsort(-doubt))
    answer = np.repeat(list(_ANSWERS), apportion(np.array(list(_ANSWERS.values())), ROWS))[rank]
    # Needs lean to accepting in those who say yes, and the more so the less they doubt.
    lean = np.clip(0.3 * (doubt[answer == "yes"].max() - doubt), -1, 0.7)
    lean += 0.25 * (answer == "yes") - 0.25 * (answer != "yes")

    def drawn(mean: Array | float, sd: float, least: int) -> Array:
        return np.asarray(np.clip(rng.normal(mean, sd, ROWS), least, 1).round(2))

    columns = {
        "age": age,
        "sex": np.where(rng.random(ROWS) < 0.54, "female", "male"),
        "family": family,
        "rural_house": np.where(is_rural, "yes", "no"),
        "economic_activity": np.array(list(_ACTIVITIES))[activity],
        "essential_worker": np.where(is_essential, "yes", "no"),
        "income": np.array(_INCOMES)[income],
        "accepts": answer,
        "belongingness_importance": rng.random(ROWS).round(2),
    }
    for need, importance, shift in (("hedonism", 0.65, -0.4), ("safety", 0.7, 0.1)):
        columns[f"{need}_importance"] = drawn(importance, 0.2, 0)
        columns[f"{need}_accepting"] = drawn(lean + shift, 0.3, -1)
    return pd.DataFrame(columns)
