"""What the summary and the words make of runs that are written by hand."""

import pandas as pd
import pytest

import epitown
from epitown.report import words
from epitown.results.findings import findings
from epitown.results.outcomes import per_run

PEOPLE = 5000
MANIFEST = {"people": PEOPLE, "scenario": epitown.Scenario(outbreak={"infected": 1}).model_dump(mode="json")}


def wave(size, left=0, lost=0):
    """Ten days, with the peak on day 3."""
    return {"size": size, "ill": [1, 5, 9, size // 5 + 9, 9, 5, 2, left, left, left], "lost": lost}


FIZZLE = {"size": 3, "ill": [1, 2] + [0] * 8, "lost": 0}
GROWING = {"size": 900, "ill": list(range(0, 500, 50)), "lost": 0}


def read(**strategies):
    frames = [
        pd.DataFrame(
            {
                "strategy": name,
                "run": number,
                "day": range(10),
                "new_infections": [run["size"]] + [0] * 9,
                "susceptible": PEOPLE - run["size"],
                "infectious": run["ill"],
                "activity_hours_lost": run["lost"] * PEOPLE / 10,
            }
        )
        for name, runs in strategies.items()
        for number, run in enumerate(runs)
    ]
    daily = pd.concat(frames, ignore_index=True).assign(latent=0, dead=0, ward=0, icu=0, reinfections=0)
    return findings(
        per_run(daily, MANIFEST), MANIFEST | {"scenario": MANIFEST["scenario"] | {"start": "2020-01-01"}}
    )


def said(rows, number):
    return words.verdict(rows[number], rows[0], PEOPLE, ["infections"])


def headline(rows):
    return words.headline(rows, PEOPLE, 10)


def test_runs_that_die_out_are_counted_and_kept_out_of_the_outbreak_that_is_described():
    rows = read(baseline=[FIZZLE, wave(4000), FIZZLE, wave(4000)])
    assert (rows[0]["died_out"], rows[0]["peak_day"], rows[0]["infections"]) == (2, 3, 2001.5)
    assert said(rows, 0) == (
        "In 2 of 4 runs the outbreak lasts. In those, about 4,000 people are infected, 80% of the "
        "population. "
        "The peak is around 4 Jan 2020, with 809 cases at once."
    )
    assert "40% of residents are infected within 10 days on average: 80% where" in headline(rows)


@pytest.mark.parametrize(
    ("sizes", "text"),
    [
        ((790, 800, 810), "200 fewer infections (175 to 225; 20% fewer)"),
        ((1190, 1200, 1210), "200 more infections (175 to 225; 20% more)"),
        ((800, 900, 1000), "No clear change in infections (−348 to +148)"),
        ((100, 110, 400), "797 fewer infections (373 to 1,000; 80% fewer)"),
    ],
)
def test_the_words_claim_only_what_the_interval_supports(sizes, text):
    rows = read(baseline=[wave(1000)] * 3, other=[wave(size) for size in sizes])
    assert said(rows, 1).startswith(text)
    assert ("No strategy clearly" in headline(rows)) == ("fewer" not in text)


def test_one_case_left_in_a_town_that_is_not_immune_means_the_saving_may_be_delay():
    rows = read(baseline=[wave(4000, left=1)] * 3, lockdown=[wave(1000), wave(1000), wave(1000, left=1)])
    assert [row["unfinished"] for row in rows] == [0, 1]
    assert "In 1 of 3 runs that outbreak is not over" in headline(rows)


def test_the_last_day_is_not_passed_off_as_the_peak():
    rows = read(baseline=[GROWING] * 3, other=[wave(500)] * 3)
    assert [row["still_rising"] for row in rows] == [3, 0]
    assert said(rows, 0).endswith("by the last day. Cases are still rising then.")
    assert "peak" not in said(rows, 1)


def test_the_headline_names_a_winner_only_if_it_beats_its_rivals():
    sizes = {"baseline": (4000, 4000, 4000), "a": (900, 1000, 1100), "b": (1150, 1000, 900)}
    runs = {name: [wave(size) for size in own] for name, own in sizes.items()}
    assert headline(read(**runs)).endswith("is 20%, which these runs cannot tell apart from “b”.")
    assert headline(read(**runs | {"b": [wave(2000)] * 3})).endswith("the lowest of the 2 strategies.")


def test_the_cost_is_counted_from_the_baselines():
    rows = read(baseline=[wave(900, lost=5)] * 2, more=[wave(900, lost=6)] * 2, less=[wave(900, lost=2)] * 2)
    assert said(rows, 1).endswith("It costs 1 hour of activity per resident against the baseline.")
    assert said(rows, 2).endswith("It saves 3 hours of activity per resident against the baseline.")
