"""What is believed of a value before any data: a range, or a named distribution."""

import datetime
from typing import Annotated, Any, Literal, Self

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
    if isinstance(value, bool | datetime.datetime) or not isinstance(
        value, int | float | np.number | datetime.date
    ):
        raise ValueError(f"should be a number or a date, but is {value!r}.")
    return value


Bound = Annotated[float | datetime.date, BeforeValidator(_number_or_date)]


def as_number(value: float | datetime.date) -> float:
    return value.toordinal() if isinstance(value, datetime.date) else value


def check_ends(low: Bound, high: Bound) -> None:
    if isinstance(low, datetime.date) != isinstance(high, datetime.date):
        raise ValueError("give two numbers or two dates.")
    if as_number(low) >= as_number(high):
        raise ValueError("give the lower end first, and two that differ.")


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
        name, mean, sd = self.distribution, self.mean, self.sd
        if self.low is not None and self.high is not None:
            check_ends(self.low, self.high)
        if name != "uniform" and any(isinstance(end, datetime.date) for end in (self.low, self.high)):
            raise ValueError("dates take a plain range. Remove distribution.")
        if name in _RANGES:
            if self.low is None or self.high is None or mean is not None or sd is not None:
                raise ValueError(f"a {name} distribution takes low and high, and no mean or sd.")
            if name == "loguniform" and as_number(self.low) <= 0:
                raise ValueError("a loguniform distribution needs a low above 0.")
        elif mean is None or sd is None:
            raise ValueError(f"a {name} distribution needs mean and sd. Add them.")
        elif name != "normal" and mean <= 0:
            raise ValueError(f"a {name} distribution needs a mean above 0.")
        elif name == "beta" and sd**2 >= mean * (1 - mean):
            raise ValueError("a beta distribution needs a mean below 1, and sd² below mean × (1 − mean).")
        elif np.diff(self._kept())[0] < 10 * _TAIL:
            raise ValueError("low and high leave under 1% of the distribution. Widen them.")
        return self

    @property
    def is_range(self) -> bool:
        return self.distribution in _RANGES

    def quantile(self, level: Array, is_whole: bool = False) -> Array:
        """Dates are ordinals. A range of whole numbers gives its ends their full share."""
        if self.is_range:
            low, high = (as_number(end) for end in (self.low, self.high) if end is not None)
            bottom, top = (np.ceil(low) - 0.5, np.floor(high) + 0.5) if is_whole else (low, high)
            is_even = self.distribution == "uniform"
            values = bottom + level * (top - bottom) if is_even else bottom * (top / bottom) ** level
        else:
            first, last = self._kept()
            values = self._curves()[1](first + level * (last - first))
        low, high = (
            far if end is None else as_number(end) for end, far in ((self.low, -np.inf), (self.high, np.inf))
        )
        return np.asarray(
            np.clip(np.rint(values), np.ceil(low), np.floor(high)) if is_whole else np.clip(values, low, high)
        )

    def _kept(self) -> tuple[float, float]:
        below = self._curves()[0]
        return (
            _TAIL if self.low is None else max(float(below(self.low)), 1e-9),
            1 - _TAIL if self.high is None else min(float(below(self.high)), 1 - 1e-9),
        )

    def _curves(self) -> tuple[Any, Any]:
        """The distribution function and its inverse. `scipy.stats` would add half a second to every start."""
        mean, sd = self.mean or 0.0, self.sd or 1.0
        if self.distribution == "normal":
            return lambda x: special.ndtr((x - mean) / sd), lambda p: mean + sd * special.ndtri(p)
        if self.distribution == "lognormal":
            sigma = np.sqrt(np.log1p((sd / mean) ** 2))
            median = mean * np.exp(-(sigma**2) / 2)
            return (
                lambda x: special.ndtr(np.log(max(x, 1e-300) / median) / sigma),
                lambda p: median * np.exp(sigma * special.ndtri(p)),
            )
        if self.distribution == "gamma":
            shape, scale = (mean / sd) ** 2, sd**2 / mean
            return lambda x: special.gammainc(
                shape, max(x, 0) / scale
            ), lambda p: scale * special.gammaincinv(shape, p)
        size = mean * (1 - mean) / sd**2 - 1
        a, b = mean * size, (1 - mean) * size
        return lambda x: special.betainc(a, b, np.clip(x, 0, 1)), lambda p: special.betaincinv(a, b, p)
