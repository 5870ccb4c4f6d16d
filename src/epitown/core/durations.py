"""Distributions of durations, as users write them and as kernels draw from them."""

import functools
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from epitown.core.jit import Array
from epitown.core.settings import MAX_DAYS, Number, Positive, Settings

# A kernel draws from a distribution by picking one of this many quantiles at random.
QUANTILES = 4096
LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES  # the cumulative probability of each quantile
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
        """The distribution as `QUANTILES` equally likely values in days, from the shortest to the longest."""
        return _quantiles(self).copy()


@functools.lru_cache(256)
def _quantiles(duration: Duration) -> Array:
    distribution = duration.distribution
    mean = duration.mean
    if distribution == "fixed" or (distribution == "exponential" and mean == 0):
        return np.full(QUANTILES, mean)
    sd = duration.sd or mean  # an exponential distribution has no sd of its own: it equals the mean
    if distribution in _SYMMETRIC:
        z_scores = special.ndtri(LEVELS) if distribution == "normal" else 12**0.5 * (LEVELS - 0.5)
        return np.asarray(np.maximum(mean + sd * z_scores, 0))
    unscaled = _skewed_quantiles(distribution, squared_cv=(sd / mean) ** 2)
    # Scaling by the quantiles' own mean makes up for the far tail, which they cut off.
    return np.asarray(unscaled * mean / unscaled.mean())


def _skewed_quantiles(distribution: str, squared_cv: float) -> Array:
    """Quantiles at an arbitrary scale, for a given square of the coefficient of variation."""
    if distribution == "lognormal":
        return np.asarray(np.exp(np.sqrt(np.log1p(squared_cv)) * special.ndtri(LEVELS)))
    if distribution == "weibull":
        # The shape has no closed form in the coefficient of variation, so it is interpolated from a grid.
        inverse_shapes = np.geomspace(1e-3, 3, 2000)
        squared_cvs = special.gamma(1 + 2 * inverse_shapes) / special.gamma(1 + inverse_shapes) ** 2 - 1
        inverse_shape = np.interp(squared_cv, squared_cvs, inverse_shapes)
        return np.asarray((-np.log1p(-LEVELS)) ** inverse_shape)
    # This is the gamma distribution, of which the exponential is the case with shape 1.
    return np.asarray(special.gammaincinv(1 / squared_cv, LEVELS))
