"""How much people meet at each site, and the transmissibility that gives a region its R0."""

import numpy as np
from scipy import sparse

from epitown.core.errors import SettingError
from epitown.core.jit import Array
from epitown.core.random import generator
from epitown.disease.course import HOUSEBOUND
from epitown.disease.profile import sample_paths
from epitown.engine.r0 import Solution
from epitown.metapopulation.allowances import housebound, unrestricted
from epitown.metapopulation.cohorts import NO_BED
from epitown.metapopulation.mixing import ByFlow, Mixing, Sources
from epitown.metapopulation.model import Region
from epitown.metapopulation.parameters import RegionModel
from epitown.transmission.density import Density
from epitown.world.geography.catalogue import places_matching
from epitown.world.kinds import OUTSIDE, PLACE_TYPES

_SAMPLED_CASES = 20_000  # in each age band
_GENERATIONS = [2, 3]  # whose cases R0 is measured on, as among individuals; the first cases are generation 0


def by_density(region: Region, route: Density) -> Array:
    """The rate of contact at each site, in inverse proportion to its floor area."""
    places = region.world.places
    factor = np.ones(len(region.pair_rate))
    # Place types come first, so that the factor of a building type overrides them.
    for name in sorted(route.factors, key=lambda name: name not in PLACE_TYPES):
        factor[places_matching(region.world, [name], "routes.density.factors")] = route.factors[name]
    is_in_region = places.type != OUTSIDE
    return np.asarray(route.m2_per_contact / 24 * factor / np.maximum(places.area_m2, 1) * is_in_region)


def as_measured(model: RegionModel, contacts_by_type: Array) -> Array:
    """The rate of contact at each site that gives a case picked at random those contacts by place type.

    Within a type mixing is frequency-dependent: a person meets as many in a small site as in a large one.
    """
    region = model.region
    flows = region.flows
    sizes = region.sizes
    place_type = region.world.places.type
    size_by_flow_and_site = sparse.csr_array(
        (sizes[flows["group"]].astype(float), (np.arange(len(flows)), flows["site"])),
        (len(flows), len(place_type)),
    )
    present = region.agenda @ size_by_flow_and_site  # by hour and site
    # One over the crowd that a visitor finds there on average, which gives each visitor one contact an hour.
    unit_rate = present.sum(axis=0) / np.maximum(present.power(2).sum(axis=0), 1e-9)

    mixing = Mixing(region._replace(pair_rate=unit_rate))
    exposure = _exposure_to(sizes / sizes.sum(), model, mixing, _whole_shedding(model))
    at_unit_rate = np.bincount(place_type, mixing.by_site(exposure, sizes), len(contacts_by_type))
    return np.asarray(unit_rate * (contacts_by_type / np.maximum(at_unit_rate, 1e-12))[place_type])


def solve(model: RegionModel, r0: float) -> Solution:
    """Applies the next-generation matrix to cases picked at random.

    Early in an outbreak groups never run out of contacts, so R is proportional to the transmissibility.
    """
    if r0 == 0:
        return Solution(0.0, list(_GENERATIONS), 0.0)
    mixing = Mixing(model.region)
    sizes = model.region.sizes
    shedding = _whole_shedding(model)
    cases = sizes / sizes.sum()
    offspring = []  # of a case of each generation, at a transmissibility of 1
    for _ in range(_GENERATIONS[-1] + 1):
        cases = sizes * mixing.by_group(_exposure_to(cases, model, mixing, shedding))
        offspring.append(float(cases.sum()))
        cases /= offspring[-1] or 1
    earlier, later = (offspring[generation] for generation in _GENERATIONS)
    if not later:
        raise SettingError(
            "disease.r0: nobody in this region can infect anyone. Check the routes and the states."
        )
    # At the R0 that is asked for, the later generation is about that many times the size of the earlier.
    return Solution(r0 * (1 + r0) / (earlier + r0 * later), list(_GENERATIONS), 0.0)


def _whole_shedding(model: RegionModel) -> Array:
    """By age band, the days at full infectiousness of a whole illness: while mobile, and while housebound."""
    states = model.course.states
    shedding = states["shedding"]
    if model.has_beds:
        shedding = shedding * (states["bed_needed"] == NO_BED)
    is_housebound = (states["status_flags"] & HOUSEBOUND) != 0
    weights = shedding * np.array([~is_housebound, is_housebound])
    by_band = []
    for shares in model.risk_shares:
        risk_class = generator("shedding").choice(len(shares), _SAMPLED_CASES, p=shares)
        mean_days = sample_paths(model.course, risk_class).mean(axis=0)
        by_band.append(weights @ mean_days)
    return np.array(by_band)


def _exposure_to(cases: Array, model: RegionModel, mixing: Mixing, whole_shedding: Array) -> ByFlow:
    """The exposure to so many cases in each group over their whole illness, under no policy."""
    region = model.region
    no_policy = unrestricted(region)
    while_mobile, while_housebound = cases * whole_shedding[region.band].T
    sources = [Sources(no_policy, while_mobile), Sources(housebound(region, no_policy), while_housebound)]
    at_site, at_home = np.mean([mixing.contacts(weekday, sources) for weekday in range(7)], axis=0)
    return mixing.exposure(ByFlow(at_site, at_home), no_policy)
