"""Real downloads, against clean copies or a plain reading by pandas."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skmort import as_table, read_table


@pytest.mark.parametrize(
    ("download", "clean", "options", "tolerance"),
    [
        ("abridged_1970_2013.xlsx", "korea_abridged_1970_2013.csv", {}, 1e-8),
        ("complete_1970_2023_resaved.xlsx", "korea_complete_1970_2023.csv", {}, 1e-12),
        ("complete_2012_resaved.csv", "korea_complete_2012.csv", {"year": 2012}, 0),
    ],
)
def test_kosis_life_tables(outside, download, clean, options, tolerance):
    expected = as_table(pd.read_csv(outside / "tidy" / clean))
    table = read_table(outside / "kosis" / download, **options).query("sex != 'total'")
    assert_frame_equal(table, expected, rtol=0, atol=tolerance)


def test_kosis_life_table_with_rounded_expectancy(outside):
    clean = pd.read_csv(outside / "tidy" / "korea_complete_1970_2023.csv")
    expected = as_table(clean[clean["year"] >= 2019])
    table = read_table(outside / "kosis" / "complete_2019_2023.xlsx").query("sex != 'total'")
    assert_frame_equal(table.drop(columns="ex"), expected.drop(columns="ex"), check_exact=True)
    np.testing.assert_allclose(table["ex"], expected["ex"], atol=0.0501)


@pytest.mark.parametrize("others", [[], ["population_2002_2035_resaved.csv"]])
def test_kosis_deaths_add_up_to_the_published_total(outside, others):
    paths = [outside / "kosis" / name for name in ("deaths_by_cause_2022.csv", *others)]
    with pytest.warns(UserWarning, match="unknown age|has the year 2002-2021, 2023-2035"):
        table = read_table(*paths)
    by_sex = table[table["사망원인별(104항목)"] == "계"].groupby("sex")["deaths"].sum()
    assert by_sex["total"] == pytest.approx(372_939, abs=1e-6)
    assert by_sex["female"] + by_sex["male"] == pytest.approx(372_939, abs=1e-6)
    assert table["deaths"].notna().all()


@pytest.mark.parametrize("name", ["population_2021.xlsx", "population_2002_2035_resaved.csv"])
def test_kosis_population(outside, name):
    query = read_table(outside / "kosis" / name)
    assert list(query) == ["year", "age", "width", "sex", "exposure"]
    by_sex = query[query["year"] == 2021].groupby("sex")["exposure"].sum()
    assert by_sex["total"] == by_sex["female"] + by_sex["male"] == 51_821_669


def test_ssa(outside):
    path = outside / "ssa" / "PerLifeTables_F_Hist_TR2020.csv"
    table, raw = read_table(path), pd.read_csv(path, skiprows=4)
    assert set(table["sex"]) == {"female"}
    np.testing.assert_array_equal(
        table[["year", "age", "qx", "ex"]], raw[["Year", "x", "q(x)", "e(x)"]]
    )


def test_clean_files(outside):
    for path in (outside / "tidy").iterdir():
        expected = as_table(pd.read_csv(path))
        assert_frame_equal(read_table(path), expected, rtol=1e-12, atol=0)


def test_every_hmd_file(outside):
    measures = {"Deaths": "deaths", "Exposures": "exposure", "Mx": "mx", "Population": "exposure"}
    paths = list((outside / "hmd").glob("*/*.txt"))
    assert len(paths) > 30
    for path in paths:
        titles = 0 if path.name == "KOR.Deaths_1x1.txt" else 2
        raw = pd.read_csv(path, sep=r"\s+", skiprows=titles, na_values=".", dtype={"Year": str})
        raw, table = raw[~raw["Year"].str.endswith("-")], read_table(path)
        if "ltper" in path.name:
            assert set(table["sex"]) == {"female" if path.name[0] == "f" else "male"}
            np.testing.assert_array_equal(table[["mx", "qx", "ex"]], raw[["mx", "qx", "ex"]])
        else:
            measure = next(name for word, name in measures.items() if word in path.name)
            expected = raw[["Female", "Male", "Total"]].to_numpy().ravel(order="F")
            np.testing.assert_array_equal(table[measure], expected)
        assert (np.isinf(table["width"]) == (table["age"] == 110)).all()


def test_hmd_single_ages_join_grouped_ones(outside):
    folder = outside / "hmd" / "USA"
    mixed = read_table(folder / "Deaths_1x1.txt", folder / "Exposures_5x1.txt")
    grouped = read_table(folder / "Deaths_5x1.txt", folder / "Exposures_5x1.txt")
    assert_frame_equal(mixed, grouped, rtol=0, atol=0.04)
