"""The usual indicators of an outbreak, day by day. The definitions are those of the zonal paper."""

import numpy as np
import pandas as pd

_SUMMED = ["new_infections", "reinfections", "introduced", "new_infectors", "confirmed"]


def indicators(daily: pd.DataFrame, people: int) -> pd.DataFrame:
    """A row of indicators for each row of `daily`. A value that is not defined on a day is missing."""
    by_run = [daily["strategy"], daily["run"]]
    cumulative = daily[_SUMMED].groupby(by_run, sort=False).cumsum()
    prevalence = daily["latent"] + daily["infectious"]
    growth_rate = np.log(_positive(prevalence)).groupby(by_run).diff()
    local_infections = cumulative["new_infections"] - cumulative["introduced"]
    return daily[["strategy", "run", "day", "date"]].assign(
        r_attack=_r_from_attack_rate(daily, cumulative, people),
        r_tracing=local_infections / _positive(cumulative["new_infectors"]),
        doubling_days=np.log(2) / _positive(growth_rate),
        ifr=daily["dead"] / _positive(cumulative["new_infections"]),
        cfr=daily["dead"] / _positive(cumulative["confirmed"]),
        immune_share=daily["recovered"] / _positive(people - daily["dead"]),
        ward_demand=daily["ward"],
        icu_demand=daily["icu"],
    )


def _r_from_attack_rate(daily: pd.DataFrame, cumulative: pd.DataFrame, people: int) -> pd.Series:
    """The final size equation, solved for R: ln(s0 / s) / (s0 - s), where s is the share susceptible."""
    by_run = [daily["strategy"], daily["run"]]
    first_infections = cumulative["new_infections"] - cumulative["reinfections"]
    at_first = (daily["susceptible"] + first_infections).groupby(by_run).transform("first") / people
    remaining = at_first - first_infections / people
    # Seeds and imports were not infected by this outbreak, so they were never at risk from it.
    at_risk = (at_first - cumulative["introduced"] / people).clip(lower=remaining)
    is_anyone_left = remaining > 0.5 / people
    return np.log(at_risk / remaining.where(is_anyone_left)) / _positive(at_first - remaining)


def _positive(values: pd.Series) -> pd.Series:
    return values.where(values > 0)
