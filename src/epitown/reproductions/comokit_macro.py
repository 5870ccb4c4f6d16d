"""COMOKIT's Macro experiments: three sets of measures, and lockdowns of three lengths."""

from itertools import pairwise
from pathlib import Path

from epitown.core.words import counted, number
from epitown.inputs.comokit import boundary_table
from epitown.report.curves import curve
from epitown.reproductions.runner import NO_FIGURE, Claim, ReproductionRunner, dataset_in, is_above, outcomes
from epitown.results.outcomes import BASELINE
from epitown.scenario.layering import Keys
from epitown.study.results import Results

PEOPLE = 100_000
_RUNS = 10
_STATED = 0.0340142
_LOCKDOWN_DAYS, _TOLERANCE = (7, 15, 60), 0.05
_SCHOOLS, _BOTH = "schools closed", "schools and work closed"
_NO_DATASET = "has no generated/boundary.csv. Name a Macro dataset's folder"


def _fewer(claim: str, results: Results, lower: str, higher: str) -> Claim:
    low, high = (outcomes(results)["infections"][name] for name in (lower, higher))
    ours = f"{number(low.mean())} against {number(high.mean())} infections"
    return Claim(claim, NO_FIGURE, ours, is_above(high, low))


def reproduce(runner: ReproductionRunner, data: Path | None) -> list[Claim]:
    world: Keys = (
        {"comokit": dataset_in(data, "Alpes-Maritimes", boundary_table, _NO_DATASET)}
        if data
        else {"people": PEOPLE}
    )
    where = world["comokit"].name if data else "a synthetic region"
    seeds = 1000 if data else PEOPLE // 1000
    keys = {"preset": "comokit-macro", "runs": _RUNS, "world": world, "outbreak": {"infected": seeds}}
    closed = {_SCHOOLS: ["school"], _BOTH: ["school", "work"]}
    strategy: Keys = {name: [{"kind": "close", "activities": own}] for name, own in closed.items()}
    measures = runner.study("measures", keys | {"title": f"Closures in {where}", "strategy": strategy})
    strategy = {
        f"{days} days": [{"kind": "stay_home", "for_days": days, "tolerance": _TOLERANCE}]
        for days in _LOCKDOWN_DAYS
    }
    durations = runner.study("durations", keys | {"title": f"Lockdowns in {where}", "strategy": strategy})
    title = f"COMOKIT’s stated transmissibility in {where}"
    stated = runner.study("as-stated", keys | {"title": title, "disease": {"transmissibility": _STATED}})

    manifest, daily = durations.manifest, durations.daily
    runner.setting = (
        f"Run on {where}: {manifest['people']:,} people in "
        f"{counted(len(manifest['town']['districts']), 'area')}, "
        f"{seeds:,} first cases, and {counted(manifest['scenario']['runs'], 'run')} of each strategy."
    )
    runner.method = (
        "Measures start on day 0. One has fewer infections than another if the 95% interval of their "
        "difference, paired by run, lies under 0. Transmissibility is solved for an R0 of 2.5, which is "
        "what COMOKIT’s documentation calibrates to."
    )
    for heading, results in (("Cases under closures", measures), ("Cases under lockdowns", durations)):
        runner.show(heading, curve(results.daily, "infectious", 0.9, 340))
    r0 = manifest["scenario"]["disease"]["r0"] * _STATED / manifest["transmission"]["transmissibility"]
    totals = daily[["susceptible", "latent", "infectious", "recovered", "dead"]].sum(axis=1)
    out = daily[daily["day"] < _LOCKDOWN_DAYS[0]].groupby("strategy")["work_hours"].sum()
    share, beds = out["60 days"] / out[BASELINE], daily.groupby(["strategy", "day"])["ward_occupied"].mean()
    return [
        _fewer("Closing schools lowers infections", measures, _SCHOOLS, BASELINE),
        _fewer("Closing workplaces too lowers them further", measures, _BOTH, _SCHOOLS),
        *(
            _fewer(
                f"A lockdown of {longer} has fewer than {shorter.replace(BASELINE, 'none')}",
                durations,
                longer,
                shorter,
            )
            for shorter, longer in pairwise([BASELINE, *strategy])
        ),
        Claim(
            "The stated transmissibility sustains an outbreak",
            "ODD, Annex 1",
            f"An R0 of about {r0:.1f}, and {number(outcomes(stated)['infections'].mean())} infections",
            bool(r0 > 1),
        ).or_else("COMOKIT’s code probably runs at 4.5 times that rate, by a slip in building its variants"),
        Claim(
            "Head counts are conserved exactly",
            "COMOKIT keeps them on average",
            f"From {totals.min():,} to {totals.max():,} people",
            bool((totals == manifest["people"]).all()),
        ),
        Claim(
            "Hospitals count their patients",
            "ODD; COMOKIT’s code reports none",
            f"Up to {number(beds.max())} ward beds in use",
            bool(beds.max() > 0),
        ),
        Claim(
            "A tolerance of 5% lets that share out of a lockdown",
            "ODD; COMOKIT’s code tightens it",
            f"{share:.1%} of the hours of work in the first week",
            bool(abs(share - _TOLERANCE) < 0.001),
        ),
    ]
