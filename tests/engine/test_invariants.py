"""What must hold under any tree of policies and any disease."""

import numpy as np
from helpers import lunch_hours, run, scenario, timetable, town_of
from hypothesis import given, settings
from hypothesis import strategies as st

from epitown.mobility.plans import ACTIVITIES
from epitown.world.kinds import PLACE_TYPES

PEOPLE, DAYS = 2500, 35
shares = st.sampled_from([0.2, 0.5, 1.0])


def table(required, **optional):
    just = {
        key: value if isinstance(value, st.SearchStrategy) else st.just(value)
        for key, value in required.items()
    }
    return st.fixed_dictionaries(just, optional=optional)


@st.composite
def diseases(draw):
    roles = [
        "infectious",
        *draw(st.lists(st.sampled_from(["latent", "infectious", "ward", "icu"]), min_size=1, max_size=4)),
    ]
    names, states = [f"s{i}" for i in range(len(roles))] + ["well"], {}
    for i, role in enumerate(roles):
        other = draw(st.sampled_from([*names[i + 1 :], "gone"])) if i else "gone"
        days = (
            draw(st.sampled_from([3, 0.01, {"distribution": "normal", "mean": 2, "sd": 3}, "min(a, a - b)"]))
            if i
            else 4
        )
        branches = [{"to": other, "share": [[0, 0.02], [60, 0.3]]}, {"to": names[i + 1]}]
        states[names[i]] = {"role": role, "symptomatic": draw(st.booleans()), "days": days, "next": branches}
    fixed = {
        "states": states | {"well": {"role": "recovered"}, "gone": {"role": "dead"}},
        "periods": {"a": {"distribution": "gamma", "mean": 5, "sd": 2}, "b": 3},
        "transmissibility": 0.08,
        "variants": {"v": {"cross_immunity": draw(shares), "icu": 3}},
    }
    return draw(table(fixed, immunity=shares, immunity_days=st.integers(1, 9), individual_sigma=shares))


modifiers = {
    "from_day": st.integers(0, 12),
    "for_days": st.integers(3, 25),
    "after_days": st.integers(0, 3),
    "trigger": table(
        {
            "watch": st.sampled_from(["reported", "admissions", "deaths"]),
            "over_days": 3,
            "on_at": st.integers(1, 20),
        },
        off_below=st.just(1),
    ),
    "who": table({"ages": st.sampled_from([[0, 40], [20, 120]])}),
    "where": table({"districts": st.sampled_from([["District 1"], ["District 2"]])}),
}
loose = {"compliance": shares, "tolerance": shares, "exempt": shares}
activities = st.lists(st.sampled_from(ACTIVITIES[:6]), min_size=1, max_size=3, unique=True)
few = st.integers(0, 40)
measures = st.one_of(
    table({"kind": "close", "activities": activities}, **modifiers),
    table(
        {"kind": "close", "place_types": st.lists(st.sampled_from(PLACE_TYPES[1:]), min_size=1, max_size=4)},
        **modifiers,
    ),
    table({"kind": "stay_home", "except_activities": activities}, **modifiers),
    table(
        {"kind": "hospitals", "ward_beds": few, "icu_beds": few},
        negative_tests=st.just(2),
        **modifiers,
        **loose,
    ),
    table(
        {
            "kind": "test",
            "per_day": few,
            "eligible": st.sampled_from(["everyone", "symptomatic", "contacts"]),
        },
        **modifiers,
        **loose,
    ),
    table(
        {
            "kind": "vaccinate",
            "per_day": few,
            "doses": [{"against_infection": 0.5, "against_severity": 0.5}],
            "delay_days": 1,
        },
        **modifiers,
        **loose,
    ),
    table(
        {
            "kind": st.sampled_from(
                ["masks", "isolate", "trace", "ventilation", "isolate_positive", "quarantine_household"]
            )
        },
        **modifiers,
        **loose,
    ),
    table({"kind": "limit_gatherings", "most_people": 5}, **modifiers, **loose),
)
trees = st.recursive(
    measures,
    lambda inner: table({"kind": "group", "policies": st.lists(inner, min_size=1, max_size=3)}, **modifiers),
    max_leaves=4,
)


def flattened(policies, above=()):
    for policy in policies:
        yield policy, (*above, policy)
        yield from flattened(policy.get("policies", ()), (*above, policy))


@settings(max_examples=80)
@given(st.lists(trees, min_size=2, max_size=4), diseases(), st.booleans())
def test_people_are_conserved_bans_are_kept_and_capacity_is_never_exceeded(policies, disease, has_load):
    outbreak = {"infected": 30, "ongoing": 20, "immune": 0.1, "imports": [{"per_day": 1.5, "variant": "v"}]}
    results = run(
        PEOPLE,
        days=DAYS,
        runs=1,
        care="none",
        policy=policies,
        disease=disease,
        outbreak=outbreak,
        routes={"load": has_load, "building": has_load},
    )
    daily, tree = results.daily, list(flattened(policies))
    levels = daily[["susceptible", "latent", "infectious", "recovered", "dead"]]
    assert (levels.sum(axis=1) == PEOPLE).all() and (levels >= 0).all(axis=None)
    assert daily["dead"].is_monotonic_increasing
    assert daily["new_infections"].sum() == len(results.infections)
    assert daily["reinfections"].sum() == results.infections["person"].duplicated().sum()

    is_on = np.zeros((len(tree), DAYS), bool)
    for spell in results.policies.itertuples():
        is_on[spell.policy, spell.from_day : spell.until_day] = True
    for column, kind, key in (
        ("ward_occupied", "hospitals", "ward_beds"),
        ("icu_occupied", "hospitals", "icu_beds"),
        ("tests", "test", "per_day"),
        ("doses", "vaccinate", "per_day"),
    ):
        capacity = np.array([policy[key] if policy["kind"] == kind else 0 for policy, _ in tree]) @ is_on
        assert daily[column].between(0, capacity).all()
    assert (daily["icu_occupied"] <= daily["icu"]).all()

    town = town_of(scenario(PEOPLE))
    world, (planned, activity), at_lunch = town.world, timetable(town.plans), lunch_hours(town.plans)
    cases = results.infections.dropna()
    direct = cases[cases["route"].isin(["ties", "mixing"])]
    for rows, who in ((cases, "person"), (direct, "infector")):
        rows = rows[rows["place"] != world.people.home[rows[who].to_numpy(int)]]
        person, hour = rows[who].to_numpy(int), np.rint(rows["time"].to_numpy() * 24).astype(int)
        assert (planned[hour % 168, person] == rows["place"]).all()
        for slot in (hour % 168, hour % 168 - at_lunch[hour % 168, person]):
            doing, place = np.array(ACTIVITIES)[activity[slot, person]], planned[slot, person]
            for number, (policy, path) in enumerate(tree):
                assert not (
                    is_on[number, hour // 24] & forbids(policy, path, world, person, doing, place)
                ).any()


def forbids(policy, path, world, person, doing, place):
    if policy["kind"] == "stay_home":
        hit, spot = ~np.isin(doing, policy["except_activities"]), world.people.home[person]
    elif policy["kind"] == "close":
        kinds = np.array(PLACE_TYPES)[world.places.type[place]]
        hit, spot = (
            np.isin(doing, policy.get("activities", [])) | np.isin(kinds, policy.get("place_types", [])),
            place,
        )
    else:
        return False
    for one in path:
        youngest, oldest = one.get("who", {"ages": [0, 120]})["ages"]
        hit &= (world.people.age[person] >= youngest) & (world.people.age[person] <= oldest)
        if "where" in one:
            hit &= world.places.district[spot] == world.metadata.districts.index(one["where"]["districts"][0])
    return hit
