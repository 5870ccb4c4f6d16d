"""The usual indicators of an outbreak, day by day. The definitions are those of the zonal paper."""

import numpy as np
import pandas as pd

_SUMMED = ["new_infections", "reinfections", "introduced", "new_infectors", "confirmed"]


def indicators(daily: pd.DataFrame, people: int) -> pd.DataFrame:
    """A row for each of `daily`. A value that is not defined on a day is missing."""
    by_run = [daily["strategy"], daily["run"]]
    so_far = daily[_SUMMED].groupby(by_run, sort=False).cumsum()
    infected = daily["latent"] + daily["infectious"]
    first_infections = so_far["new_infections"] - so_far["reinfections"]
    at_first = (daily["susceptible"] + first_infections).groupby(by_run).transform("first") / people
    left = at_first - first_infections / people
    spared = at_first - so_far["introduced"] / people  # seeds and imports are no work of the outbreak's
    growth = np.log(_positive(infected)).groupby(by_run).diff()
    return daily[["strategy", "run", "day", "date"]].assign(
        r_attack=np.log(spared.clip(lower=left) / left.where(left > 0.5 / people))
        / _positive(at_first - left),
        r_tracing=(so_far["new_infections"] - so_far["introduced"]) / _positive(so_far["new_infectors"]),
        doubling_days=np.log(2) / _positive(growth),
        ifr=daily["dead"] / _positive(so_far["new_infections"]),
        cfr=daily["dead"] / _positive(so_far["confirmed"]),
        immune_share=daily["recovered"] / _positive(people - daily["dead"]),
        ward_demand=daily["ward"],
        icu_demand=daily["icu"],
    )


def _positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)
