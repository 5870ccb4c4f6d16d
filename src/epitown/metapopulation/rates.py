"""How much people meet at each site, and the transmissibility that gives a region its R0."""

import numpy as np
from scipy import sparse

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.disease.course import HOUSEBOUND
from epitown.disease.profile import sample_paths
from epitown.engine.r0 import Solution
from epitown.metapopulation.allowances import housebound, unhindered
from epitown.metapopulation.mixing import Met, Mixing
from epitown.metapopulation.model import Region
from epitown.metapopulation.run import RegionModel
from epitown.transmission.density import Density
from epitown.world.geography.catalogue import select
from epitown.world.kinds import OUTSIDE, PLACE_TYPES

_CASES = 20_000


def by_density(region: Region, route: Density) -> Array:
    places, factor = region.world.places, np.ones(len(region.pair_rate))
    for name in sorted(route.factors, key=lambda name: name not in PLACE_TYPES):
        factor[select(region.world, [name], "routes.density.factors")] = route.factors[name]
    return np.asarray(
        route.m2_per_contact / 24 * factor / np.maximum(places.area_m2, 1) * (places.type != OUTSIDE)
    )


def _shedding_days(model: RegionModel) -> Array:
    """By band: what a case sheds in all while up and about, and while housebound."""
    states = model.course.states
    shedding = states["shedding"] * ((states["need"] == 0) | (not model.has_beds))
    weights = shedding * np.array([states["status_flags"] & HOUSEBOUND == own for own in (0, HOUSEBOUND)])
    risks = (generator("shedding").choice(len(mix), _CASES, p=mix) for mix in model.mixes)
    return np.array([weights @ sample_paths(model.course, risk).mean(axis=0) for risk in risks])


def _contacts(model: RegionModel, mixing: Mixing, shed: Array, cases: Array) -> Met:
    """With so many cases of each group over their whole illness, and no policy."""
    free = unhindered(model.region)
    sources = list(
        zip((free, housebound(model.region, free)), cases * shed[model.region.band].T, strict=True)
    )
    return mixing.taken(Met(*np.mean([mixing.meet(weekday, sources) for weekday in range(7)], axis=0)), free)


def as_measured(model: RegionModel, by_type: Array) -> Array:
    """The rates at which a case picked at random has those contacts in each type of place.

    Within a type, a person meets as many others in a small site as in a large one.
    """
    region = model.region
    lines, sizes, kind = region.lines, region.sizes, region.world.places.type
    present = region.agenda @ sparse.csr_array(
        (sizes[lines["group"]].astype(float), (np.arange(len(lines)), lines["site"])), (len(lines), len(kind))
    )
    per_company = present.sum(axis=0) / np.maximum(present.power(2).sum(axis=0), 1e-9)
    mixing = Mixing(region._replace(pair_rate=per_company))
    met = mixing.by_site(_contacts(model, mixing, _shedding_days(model), sizes / sizes.sum()), sizes)
    return np.asarray(per_company * (by_type / np.maximum(np.bincount(kind, met, len(by_type)), 1e-12))[kind])


def solve(model: RegionModel, r0: float) -> Solution:
    """For cases in generations 2 and 3, as among individuals. Groups never run out of contacts early on."""
    mixing, sizes, shed = Mixing(model.region), model.region.sizes, _shedding_days(model)
    cases, offspring = sizes / sizes.sum(), []
    for _ in range(4):
        cases = sizes * mixing.by_group(_contacts(model, mixing, shed, cases))
        offspring.append(float(cases.sum()))
        cases /= offspring[-1] or 1
    if r0 and not offspring[-1]:
        raise SettingError(
            "disease.r0: nobody in this region can infect anyone. Check the routes and the states."
        )
    # At the R0 that is asked for, generation 3 is about that many times the size of generation 2.
    return Solution(r0 and r0 * (1 + r0) / (offspring[2] + r0 * offspring[3]), [2, 3], 0.0)
