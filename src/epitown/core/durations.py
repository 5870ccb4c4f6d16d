"""Distributions of durations, as users write them and as kernels draw from them."""

import functools
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from epitown.core.jit import Array
from epitown.core.settings import MAX_DAYS, Number, Positive, Settings

QUANTILES = 4096
LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_SYMMETRIC = ("normal", "uniform")


class Duration(Settings):
    """A length of time in days. A plain number is a fixed length."""

    distribution: Literal["fixed", "exponential", "gamma", "lognormal", "weibull", "normal", "uniform"] = (
        Field(
            description="`fixed`, `exponential`, `gamma`, `lognormal`, `weibull`, `normal` or `uniform`. "
            "A negative draw from the last two counts as 0."
        )
    )
    mean: Number = Field(le=MAX_DAYS, description="Mean, in days.")
    sd: Positive | None = Field(None, description="Standard deviation in days; not for the first two.")

    @model_validator(mode="before")
    @classmethod
    def _number_is_fixed(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Duration) else {"distribution": "fixed", "mean": value}

    @model_validator(mode="after")
    def _sd_fits_shape(self) -> Self:
        if self.mean < 0 and self.distribution not in _SYMMETRIC:
            raise ValueError(f"must be at least 0 days, but is {self.mean:g}.")
        if self.distribution in ("fixed", "exponential"):
            if self.sd is not None:
                raise ValueError(f'sd has no effect when distribution is "{self.distribution}". Remove it.')
        elif self.sd is None:
            raise ValueError(f"a {self.distribution} distribution needs sd. Add it, in days.")
        elif self.sd > (MAX_DAYS if self.distribution in _SYMMETRIC else 3 * self.mean):
            raise ValueError("sd is too large beside the mean: at most 3 times. Lower it.")
        return self

    def quantiles(self) -> Array:
        """Equally likely values in days, scaled to keep the mean that cutting the far tail would lower."""
        return _quantiles(self).copy()

    def _work_out(self) -> Array:
        if self.distribution == "fixed" or (self.distribution == "exponential" and self.mean == 0):
            return np.full(QUANTILES, self.mean)
        sd = self.sd or self.mean
        if self.distribution in _SYMMETRIC:
            scores = special.ndtri(LEVELS) if self.distribution == "normal" else 12**0.5 * (LEVELS - 0.5)
            return np.asarray(np.maximum(self.mean + sd * scores, 0))
        spread = (sd / self.mean) ** 2
        if self.distribution == "lognormal":
            shape = np.exp(np.sqrt(np.log1p(spread)) * special.ndtri(LEVELS))
        elif self.distribution == "weibull":
            powers = np.geomspace(1e-3, 3, 2000)  # the inverse of its shape
            spreads = special.gamma(1 + 2 * powers) / special.gamma(1 + powers) ** 2 - 1
            shape = (-np.log1p(-LEVELS)) ** np.interp(spread, spreads, powers)
        else:
            shape = special.gammaincinv(1 / spread, LEVELS)
        return np.asarray(shape * self.mean / shape.mean())


_quantiles = functools.lru_cache(256)(Duration._work_out)
