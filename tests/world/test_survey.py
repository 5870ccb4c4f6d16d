"""From a survey and a census of districts to a population."""

import re
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import run, town

import epitown
from epitown.world.model import WorldMetadata
from epitown.world.survey import tree
from epitown.world.survey.respondents import NO, UNDECIDED, YES, read_respondents
from epitown.world.survey.settings import Survey
from epitown.world.survey.synthetic import synthetic_survey
from epitown.world.tables import people_table


def planted(rows=1500):
    """Only those under 40 with a garden say no. The importance of hedonism numbers the rows."""
    rng = np.random.default_rng(0)
    age, garden = rng.integers(18, 85, rows), rng.random(rows) < 0.4
    says_no = (age < 40) & garden
    columns = {
        "id": range(rows),
        "age": age,
        "sex": rng.choice(["f", "m"], rows),
        "garden": np.where(garden, "yes", "no"),
        "economic activity": np.where(
            age < 65, rng.choice(["employee", "unemployed"], rows, p=[0.8, 0.2]), "retired"
        ),
        "accepts": np.where(says_no, "no", "yes"),
        "hedonism_importance": (np.arange(rows) / rows).round(4),
        "hedonism_accepting": np.where(says_no, -0.75, 0.5),
    }
    return pd.DataFrame(columns)


def read(frame, folder, **keys):
    frame.to_csv(folder / "survey.csv", index=False)
    metadata = WorldMetadata("")
    return read_respondents(Survey(file=folder / "survey.csv", **keys), metadata), metadata.warnings


def test_the_tree_finds_a_planted_rule_and_each_adult_gets_needs_from_their_profile(tmp_path):
    survey = planted()
    survey.to_csv(tmp_path / "survey.csv", index=False)
    world = town(10_000, survey={"file": tmp_path / "survey.csv"}).world
    fit = world.metadata.survey
    assert fit["accuracy"] == fit["balanced_accuracy"] == 1 and fit["tested"] == 375
    assert [profile["rule"] for profile in fit["profiles"] if not profile["saying_yes"]] == [
        "age up to 39; garden: yes"
    ]
    people = people_table(world).assign(
        need=np.take(world.metadata.answers["hedonism"]["accepting"], world.people.respondent)
    )
    adults = people[people["age"] >= 18]
    assert ((adults["need"] < 0) == ((adults["age"] < 40) & (adults["garden"] == "yes"))).all()
    assert (adults["garden"] == "yes").mean() == pytest.approx(0.4, abs=0.04) and "id" not in people
    assert ((adults["economic activity"] == "retired") == (adults["age"] >= 65)).all()
    assert ((adults["economic activity"] == "employee") == (adults["occupation"] == "worker")).all()
    assert set(people[people["age"] < 18]["profile"]) == {"child"}
    assert len(set(world.people.respondent)) > 1300


def test_answers_that_are_noise_score_no_better_than_chance(tmp_path):
    """Balancing before the split would let twins of the test rows into training, and score far higher."""
    survey = planted(2000).assign(
        accepts=np.random.default_rng(1).choice(["yes", "no"], 2000, p=[0.93, 0.07])
    )
    respondents, _ = read(survey, tmp_path)
    scores = [tree.fit_profiles(respondents, Survey(leaf_rows=2), seed).scores for seed in range(5)]
    assert np.mean([score["balanced_accuracy"] for score in scores]) == pytest.approx(0.5, abs=0.06)
    assert scores[0]["majority_accuracy"] == pytest.approx(0.93, abs=0.015)


@pytest.mark.parametrize("counts", [(900, 60, 40), (100, 500, 400), (900, 97, 3)])
def test_balancing_gives_both_sides_the_geometric_mean(counts):
    answer = np.repeat([YES, UNDECIDED, NO], counts)
    rng = np.random.default_rng(0)
    rows = np.column_stack([100 * (answer == YES) + rng.random(1000), rng.integers(3, size=1000)])
    new, says_yes = tree.balanced(rows, answer, [False, True], 0)
    assert says_yes.sum() == (~says_yes).sum() == 300 and set(new[:, 1]) == {0, 1, 2}
    assert ((new[:, 0] >= 100) == says_yes).all()
    assert np.isin(new[:, 0], rows[:, 0]).sum() == 400, "all 100 of the few, and 300 of the many"


def test_the_synthetic_survey_has_the_papers_answers_and_says_that_it_is_synthetic():
    shares = synthetic_survey()["accepts"].value_counts()
    assert shares.sum() == 1274 and list(shares[["yes", "undecided", "no"]]) == pytest.approx(
        [1139, 67, 69], abs=1
    )
    assert any("synthetic" in warning for warning in town(500, survey=True).world.metadata.warnings)


def test_likert_scales_and_untidy_cells_are_read(tmp_path):
    survey = planted(5).drop(columns=["hedonism_importance", "hedonism_accepting"])
    survey = survey.assign(
        accepts=[1, 3, 4, 5, 2], garden=["Yes", " yes", "NO", "", "no"], rooms=[2, "", 4, 9, 1]
    )
    survey["Good health: importance"], survey["Good health (accepting)"] = (
        [1, 2, 3, 5, "N/A"],
        [1, 2, 3, 5, 5],
    )
    respondents, warnings = read(survey, tmp_path, scale=(1, 5))
    assert (
        list(respondents.answer) == [NO, UNDECIDED, YES, YES]
        and "1 row" in warnings[0]
        and "row 6" in warnings[0]
    )
    assert respondents.needs == {
        "good_health": {"importance": [0, 0.25, 0.5, 1], "accepting": [-1, -0.5, 0, 1]}
    }
    garden = respondents.traits["garden"]
    assert [garden.labels[code] for code in garden.values] == ["yes", "yes", "no", "unknown"]
    assert list(respondents.traits["rooms"].values) == [2, 4, 4, 9]


def test_what_could_identify_someone_is_left_out_and_doubtful_coding_is_warned_of(tmp_path):
    survey = planted(200).assign(phone=600_000_000 + np.arange(200), comment=["call me", *[""] * 199])
    survey["hedonism_accepting"] = np.where(survey["accepts"] == "yes", 0.1, 0.9)
    survey["accepts"] = survey["accepts"].map({"yes": "Strongly agree", "no": "Don't know"})
    respondents, warnings = read(survey, tmp_path)
    assert list(respondents.traits) == ["age", "sex", "garden", "economic activity"] and set(
        respondents.answer
    ) == {YES, UNDECIDED}
    assert [
        text in warning
        for text, warning in zip(('"phone", "comment"', "direction", "one half"), warnings, strict=True)
    ] == [True] * 3
    chosen = read(survey, tmp_path, traits=["Phone"])[0]
    assert list(chosen.traits)[2:] == ["phone"] and (chosen.occupation >= 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"accepts": "maybe"}, 'row 2: accepts "maybe" is no answer'),
        ({"accepts": "yes"}, "100 of 100 whole rows say yes"),
        ({"hedonism_importance": 4}, "world.survey.scale"),
        ({"safety_importance": 1}, 'no column "safety_accepting"'),
        ({"belongingness_importance": 1, "belongingness_accepting": 1}, "Remove that column"),
        ({"economic activity": "pirate"}, 'economic activity "pirate" is not known'),
        ({"accepts": [1, 2, 3, 4] * 25}, "a scale that runs from 1 to 5"),
        ({"sex": ["H", "M"] * 50}, 'sex "H" is not known'),
        ({"importance_health": 1}, "looks like a need"),
        ({"age": 200}, "is over 120"),
    ],
)
def test_a_survey_that_cannot_be_used_is_refused(change, message, tmp_path):
    planted(100).assign(**change).to_csv(tmp_path / "survey.csv", index=False)
    with pytest.raises(epitown.InputError, match=rf"survey\.csv.*{re.escape(message)}"):
        town(300, survey={"file": tmp_path / "survey.csv"})


def test_a_survey_must_have_hedonism_and_needs_that_bear_out_its_answers(tmp_path):
    keys = {"world": {"survey": {"file": tmp_path / "survey.csv"}}, "opinions": True, "days": 1, "runs": 1}
    planted().rename(columns=lambda name: name.replace("hedonism", "comfort")).to_csv(
        tmp_path / "survey.csv", index=False
    )
    with pytest.raises(epitown.InputError, match='has no need "hedonism"'):
        run(**keys)
    planted().assign(hedonism_accepting=-1).to_csv(tmp_path / "survey.csv", index=False)
    assert any("by the survey's answers" in warning for warning in run(**keys).manifest["warnings"])


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "imblearn", None)
    with pytest.raises(epitown.InputError, match="pip install scikit-learn imbalanced-learn"):
        town(301, survey=True)


CENSUS = """district,sex,age,people
North,f,0-17,100\nNorth,m,0-17,120\nNorth,f,18-64,400\nNorth,m,18-64,300\nNorth,f,65+,60\nNorth,m,65+,20
South,women,18-64,50\nSouth,men,18-64,150\nSouth,women,65+,200\nSouth,men,65+,100\nSouth,total,65+,300
"""


@pytest.mark.parametrize("has_outlines", [False, True])
def test_each_district_is_filled_by_age_and_sex(has_outlines, tmp_path):
    (tmp_path / "census.csv").write_text(CENSUS)
    keys = {"district_ages": tmp_path / "census.csv"}
    if has_outlines:
        shapes = [shapely.box(9 + 0.01 * i, 48, 9.01 + 0.01 * i, 48.01) for i in range(3)]
        keys["districts"] = tmp_path / "districts.geojson"
        gpd.GeoDataFrame({"name": ["south", "Forest", "North"]}, geometry=shapes, crs=4326).to_file(
            keys["districts"]
        )
    world = town(**keys).world
    people = people_table(world)
    district = np.char.title(world.metadata.districts)[world.places.district[people["household"]]]
    counts = people.groupby([district, np.digitize(people["age"], [18, 65]), "sex"], observed=True).size()
    assert list(counts) == pytest.approx([100, 120, 400, 300, 60, 20, 50, 150, 200, 100], abs=1)
    assert [warning for warning in world.metadata.warnings if "stay empty" in warning] == [
        "census.csv has no row for 1 of the districts, which stay empty: Forest."
    ] * has_outlines
    assert '"South", have fewer rows' in " ".join(world.metadata.warnings)


@pytest.mark.parametrize("name", ["Everywhere", "City total"])
def test_a_district_that_sums_the_others_is_refused(name, tmp_path):
    (tmp_path / "census.csv").write_text(f"district,age,people\nA,18-64,100\nB,18-64,200\n{name},18-64,300\n")
    with pytest.raises(epitown.InputError, match=f'"{name}" looks like a total'):
        town(district_ages=tmp_path / "census.csv")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("South,men,60-70,5", "overlaps"),
        ("South,x,0-17,5", "neither female nor male"),
        (",f,0-17,5", "is empty"),
    ],
)
def test_a_census_that_cannot_be_used_is_refused(row, message, tmp_path):
    (tmp_path / "census.csv").write_text(CENSUS + row)
    with pytest.raises(epitown.InputError, match=rf"census\.csv, row 13.*{message}"):
        town(district_ages=tmp_path / "census.csv")
