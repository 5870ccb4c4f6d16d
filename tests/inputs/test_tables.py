"""Users' tables, as people really save them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import run, town

import epitown
from epitown.core.settings import holding
from epitown.inputs.conventions import CONVENTIONS, Conventions
from epitown.inputs.dates import read_dates
from epitown.inputs.tables import read_table
from epitown.world.model import WorldMetadata
from epitown.world.population.census import age_weights, head_counts, size_weights
from epitown.world.population.person_rows import read_population

PEOPLE = "age,household,sex\n34,a,f\n71,b,m\n2,a,m\n"
SAVED = {
    "clean": PEOPLE.encode(),
    "byte-order mark": PEOPLE.encode("utf-8-sig"),
    "UTF-16 with tabs": PEOPLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": PEOPLE.encode("utf-16-le"),
    "Windows": ("Bevölkerung 2020;;\n\n" + PEOPLE.replace(",", ";") + ";;\n")
    .replace("\n", "\r\n")
    .encode("cp1252"),
    "spaces and case": b' Age , "Household ID",SEX\n34.0, a ,Female\n71,b,M\n\n2,a,male',
    "NUL bytes": PEOPLE.replace(",", "\0,\0").encode(),
}


def read(path):
    residents = read_population(path, [], WorldMetadata(""))
    return list(residents.size), list(residents.age), list(residents.sex)


@pytest.mark.parametrize("saved", SAVED)
def test_a_population_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "people.csv").write_bytes(SAVED[saved])
    assert read(tmp_path / "people.csv") == ([2, 1], [34, 2, 71], [1, 2, 2])


@pytest.mark.parametrize("name", ["people.xlsx", "people.parquet"])
def test_a_population_reads_the_same_from_a_typed_format(tmp_path, name):
    frame = pd.DataFrame({"age": [34, 71, 2.125], "household": [7, 8, 7], "sex": ["f", "m", "m"]})
    (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(tmp_path / name)
    assert read(tmp_path / name) == ([2, 1], [34, 2, 71], [1, 2, 2])


def test_a_population_files_households_and_districts_survive_into_the_town(tmp_path):
    rows = [f"{20 + i % 50},h{i % 50},{'North' if i % 50 < 10 else 'south'}" for i in range(150)]
    (tmp_path / "people.csv").write_text("age,household,district\n" + "\n".join(rows))
    world = town(population=tmp_path / "people.csv", districts={"North": 30, "South": 120}).world
    assert (world.people.age.reshape(50, 3) == world.people.age[::3, None]).all()
    assert (world.people.home == np.arange(150) // 3).all()
    assert ((world.places.district[world.people.home] == 0) == (world.people.age < 30)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,household\n30,1\n-4,1\n", 'row 3: age "-4" is not a number'),
        ("age,household\n30,1\nNaN,1\n", 'row 3: age "NaN"'),
        ("age,household\n1987,1\n", "row 2.*over 120"),
        ("age,household\n30,\n", "row 2: household is empty"),
        ("age,household\n30,5,1\n", "row 2: has more cells"),
        ("age,family\n30,1\n", 'no row of headings has "age" and "household"'),
        ("age,Age,household\n1,2,3\n", "could each be age"),
        ("age,household\n", "no rows"),
        ('age,household\n30,"a\n31,b\n32,c\n', "quotation marks"),
    ],
)
def test_a_faulty_population_names_the_file_row_and_cause(tmp_path, text, message):
    (tmp_path / "people.csv").write_text(text)
    with pytest.raises(epitown.InputError, match=rf"people\.csv.*{message}"):
        read(tmp_path / "people.csv")


@pytest.mark.parametrize(
    "text",
    [
        "age,people\n0-19,2000\n20-64,4500\n65+,900\n",
        "Age group;Population\nunder 20;2 000\n20 to 64 years;4 500\n65 and over;900\nTotal;7 400\n",
        'age,count\n65+,900.0\n20–64,"4,500.0"\n0 - 19,"2,000.0"\n',
        "age;people\n0-19;2.000\n20-64;4.500\n65+;900\n",
        "age;share\n0-19;20,0%\n20-64;45%\n65+;9%\n",
    ],
)
def test_an_age_table_reads_the_same_however_it_was_written(tmp_path, text):
    (tmp_path / "ages.csv").write_text(text, encoding="utf-8")
    weights = age_weights(tmp_path / "ages.csv")
    assert np.add.reduceat(weights, [0, 20, 65]) / weights.sum() == pytest.approx(np.array([20, 45, 9]) / 74)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age;share\n0-19;2.000\n20+;900\n", "thousands or a decimal"),
        ("age,people\n0,5\n5,5\n10,5\n", "no band holds age 1"),
        ("age,people\n0-20,5\n20-40,5\n", "row 3.*overlaps"),
        ("age,people\n0-4,5\n05-Sep,5\n", 'row 3: "05-Sep" is not a band'),
        ("age,people\n0-4,0\n", "counts nobody"),
    ],
)
def test_an_ambiguous_age_table_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "ages.csv").write_text(text)
    with pytest.raises(epitown.InputError, match=message):
        age_weights(tmp_path / "ages.csv")


def test_sizes_and_head_counts_come_from_files_too(tmp_path):
    (tmp_path / "sizes.csv").write_text("Household size,Households\n1 person,30\n2 persons,50\n3+,20\n")
    (tmp_path / "districts.csv").write_bytes("district;population\nSüd;700\nNord;300\n".encode("cp1252"))
    assert np.add.reduceat(size_weights(tmp_path / "sizes.csv"), [1, 2, 3]) == pytest.approx([30, 50, 20])
    assert head_counts(tmp_path / "districts.csv") == {"Süd": 700, "Nord": 300}


@pytest.mark.parametrize("name", ["Северный".encode("cp1251"), "Süd".encode() + b"\xe9"])
def test_text_in_another_code_page_is_refused_and_not_garbled(tmp_path, name):
    (tmp_path / "districts.csv").write_bytes(b"name,people\n" + name + b",700\n")
    with pytest.raises(epitown.InputError, match="Save it as UTF-8"):
        head_counts(tmp_path / "districts.csv")


def test_a_key_settles_a_code_page_or_a_decimal_mark(tmp_path):
    (tmp_path / "districts.csv").write_bytes(
        "name;share\n{};1.500\n{};500\n".format("Северный", "Юг").encode("cp1251")
    )
    for files, message in (({}, "files.encoding"), ({"encoding": "cp1251"}, "files.decimal_mark")):
        with pytest.raises(epitown.InputError, match=message):
            run(None, days=1, world={"districts": tmp_path / "districts.csv"}, files=files)
    files = {"encoding": "cp1251", "decimal_mark": ","}
    results = run(None, days=1, world={"districts": tmp_path / "districts.csv"}, files=files)
    assert results.manifest["town"]["districts"] == {"Северный": 1500, "Юг": 500}


def dates(path, *cells):
    path.write_text("date;cases\n" + "".join(f"{cell};1\n" for cell in cells))
    return [
        str(datetime.date.fromordinal(day))
        for day in read_dates(read_table(path, {"date": ("date",)}), "date")
    ]


@pytest.mark.parametrize(
    "cells",
    [
        ("2020-04-03", "2020/4/13"),
        ("03/04/2020", "13/04/2020"),
        ("4/3/20", "4/13/20"),
        ("3.4.2020", "13.4.2020"),
        ("3 April 2020", "13-Apr-20"),
        ("Apr 3, 2020", "Monday, April 13th, 2020"),
        ("20200403", "2020-04-13T00:00:00Z"),
        ("43924", "4/13/2020 12:00 AM"),
    ],
)
def test_dates_read_the_same_however_they_are_spelt(tmp_path, cells):
    assert dates(tmp_path / "a.csv", *cells) == ["2020-04-03", "2020-04-13"]


def test_a_date_that_could_be_two_names_the_key_that_settles_it(tmp_path):
    with pytest.raises(epitown.InputError, match=r'row 2: date "03/04/2020".*files\.date_order'):
        dates(tmp_path / "a.csv", "03/04/2020", "04/04/2020")
    with pytest.raises(epitown.InputError, match=r"row 3.*not written like the others"):
        dates(tmp_path / "a.csv", "13/04/2020", "04/14/2020")
    with holding(CONVENTIONS, Conventions(date_order="month-day")):
        assert dates(tmp_path / "a.csv", "03/04/2020") == ["2020-03-04"]
