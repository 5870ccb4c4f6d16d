"""What is believed of a value before any data: a range, or a named distribution."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy import special

from epitown.core.jit import Array
from epitown.core.settings import Number, Positive, Settings

_TAIL = 0.001  # cut off where no bound is given, so that every value can be checked beforehand
_RANGES = ("uniform", "loguniform")


def _number_or_date(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            pass
    is_number_or_date = isinstance(value, int | float | np.number | datetime.date)
    # To Python a truth value is a number, and a date with a time of day is a date.
    if not is_number_or_date or isinstance(value, bool | datetime.datetime):
        raise ValueError(f"should be a number or a date, but is {value!r}.")
    return value


Bound = Annotated[float | datetime.date, BeforeValidator(_number_or_date)]


def as_number(value: float | datetime.date) -> float:
    """A date as its ordinal, and a number as it is."""
    return value.toordinal() if isinstance(value, datetime.date) else value


def check_ends(low: Bound, high: Bound) -> None:
    """Refuses the ends of a range unless they are of one kind, and rise."""
    if isinstance(low, datetime.date) != isinstance(high, datetime.date):
        raise ValueError("give two numbers or two dates.")
    if as_number(low) >= as_number(high):
        raise ValueError("give the lower end first, and two that differ.")


class _Distribution(NamedTuple):
    """These are built on `scipy.special`, since `scipy.stats` would add half a second to every start."""

    cdf: Callable[[Any], Any]
    quantile: Callable[[Any], Any]


def _normal(mean: float, sd: float) -> _Distribution:
    return _Distribution(
        cdf=lambda x: special.ndtr((x - mean) / sd),
        quantile=lambda p: mean + sd * special.ndtri(p),
    )


def _lognormal(mean: float, sd: float) -> _Distribution:
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    median = mean * np.exp(-(sigma**2) / 2)
    return _Distribution(
        cdf=lambda x: special.ndtr(np.log(max(x, 1e-300) / median) / sigma),
        quantile=lambda p: median * np.exp(sigma * special.ndtri(p)),
    )


def _gamma(mean: float, sd: float) -> _Distribution:
    shape = (mean / sd) ** 2
    scale = sd**2 / mean
    return _Distribution(
        cdf=lambda x: special.gammainc(shape, max(x, 0) / scale),
        quantile=lambda p: scale * special.gammaincinv(shape, p),
    )


def _beta(mean: float, sd: float) -> _Distribution:
    concentration = mean * (1 - mean) / sd**2 - 1
    alpha = mean * concentration
    beta = (1 - mean) * concentration
    return _Distribution(
        cdf=lambda x: special.betainc(alpha, beta, np.clip(x, 0, 1)),
        quantile=lambda p: special.betaincinv(alpha, beta, p),
    )


_BY_MEAN_AND_SD = {"normal": _normal, "lognormal": _lognormal, "gamma": _gamma, "beta": _beta}


class Prior(Settings):
    """The values that a key may take. `[low, high]` is short for a uniform distribution."""

    distribution: Literal["uniform", "loguniform", "normal", "lognormal", "gamma", "beta"] = Field(
        "uniform", description="`uniform`, `loguniform`, `normal`, `lognormal`, `gamma` or `beta`."
    )
    low: Bound | None = Field(
        None, description="The least value or date. If unset, the lowest 0.1% of the distribution is cut off."
    )
    high: Bound | None = Field(None, description="The greatest, likewise.")
    mean: Number | None = Field(
        None, description="Of the value itself, before any cut. Not for the first two."
    )
    sd: Positive | None = Field(None, description="Its standard deviation, likewise.")

    @model_validator(mode="before")
    @classmethod
    def _pair_is_a_range(cls, value: Any) -> Any:
        if isinstance(value, dict | Prior):
            return value
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(
                'give a range, as in [1.2, 4.0], or a prior, as in { distribution = "normal", mean = 2.5, '
                "sd = 0.5 }."
            )
        return {"low": value[0], "high": value[1]}

    @model_validator(mode="after")
    def _fits_its_distribution(self) -> Self:
        if self.low is not None and self.high is not None:
            check_ends(self.low, self.high)
        has_date = isinstance(self.low, datetime.date) or isinstance(self.high, datetime.date)
        if has_date and self.distribution != "uniform":
            raise ValueError("dates take a plain range. Remove distribution.")
        if self.is_range:
            self._check_range()
        else:
            self._check_moments()
        return self

    def _check_range(self) -> None:
        if self.low is None or self.high is None or self.mean is not None or self.sd is not None:
            raise ValueError(f"a {self.distribution} distribution takes low and high, and no mean or sd.")
        if self.distribution == "loguniform" and as_number(self.low) <= 0:
            raise ValueError("a loguniform distribution needs a low above 0.")

    def _check_moments(self) -> None:
        name = self.distribution
        if self.mean is None or self.sd is None:
            raise ValueError(f"a {name} distribution needs mean and sd. Add them.")
        if name != "normal" and self.mean <= 0:
            raise ValueError(f"a {name} distribution needs a mean above 0.")
        if name == "beta" and self.sd**2 >= self.mean * (1 - self.mean):
            raise ValueError("a beta distribution needs a mean below 1, and sd² below mean × (1 − mean).")
        below_low, below_high = self._truncation()
        if below_high - below_low < 0.01:
            raise ValueError("low and high leave under 1% of the distribution. Widen them.")

    @property
    def is_range(self) -> bool:
        """Whether it is given by its ends alone."""
        return self.distribution in _RANGES

    def quantile(self, level: Array, is_whole: bool = False) -> Array:
        """The values with those shares of the prior below them. Dates are ordinals."""
        low = -np.inf if self.low is None else as_number(self.low)
        high = np.inf if self.high is None else as_number(self.high)
        if is_whole:
            low = np.ceil(low)
            high = np.floor(high)
        if self.is_range:
            # Rounding would leave each end of a range of whole numbers only half its share.
            overhang = 0.5 if is_whole else 0
            values = self._within_range(level, low - overhang, high + overhang)
        else:
            below_low, below_high = self._truncation()
            values = self._untruncated().quantile(below_low + level * (below_high - below_low))
        return np.asarray(np.clip(np.rint(values) if is_whole else values, low, high))

    def _within_range(self, level: Array, low: float, high: float) -> Any:
        if self.distribution == "uniform":
            return low + level * (high - low)
        return low * (high / low) ** level

    def _truncation(self) -> tuple[float, float]:
        """The shares of the untruncated distribution below the least value, and below the greatest."""
        cdf = self._untruncated().cdf
        below_low = _TAIL if self.low is None else max(float(cdf(self.low)), 1e-9)
        below_high = 1 - _TAIL if self.high is None else min(float(cdf(self.high)), 1 - 1e-9)
        return below_low, below_high

    def _untruncated(self) -> _Distribution:
        assert self.mean is not None and self.sd is not None
        return _BY_MEAN_AND_SD[self.distribution](self.mean, self.sd)
