"""Small files in the layouts of KOSIS, the HMD and spreadsheets."""

import numpy as np
import pandas as pd
import pytest

from skmort import read_table

HMD = """  Year   Age   Female   Male   Total
  1959-    0    10.00   11.00   21.00
  1959-  1+      4.00    5.00    9.00
  1959+    0    12.00   13.00   25.00
  1959+  1+      6.00       .    6.00"""


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Erewhon, Population size (abridged)\tLast modified: 1 May 2020\n\n", "a.txt"),
        ("Erewhon, Total Population, Exposure to risk (period 1x1), \tLast modified\n\n", "a.txt"),
        ("", "ERE.Population.txt"),
    ],
)
def test_hmd_uses_the_new_territory(read, title, name):
    query = read(title + HMD, name)
    np.testing.assert_array_equal(query["exposure"], [12, 6, 13, np.nan, 25, 6])
    assert query["width"].tolist() == [1, np.inf] * 3
    assert set(query["year"]) == {1959}


def test_a_file_that_names_no_measure_needs_one(read):
    with pytest.raises(ValueError, match="measure="):
        read(HMD, "a.txt")
    assert read(HMD, "a.txt", measure="deaths")["deaths"][0] == 12


def test_kosis_deaths(write):
    text = (
        "사망원인별,성별,연령(5세)별,2022,2022 / "
        "사망원인별,성별,연령(5세)별,사망자수 (명),사망률 (십만명당) / "
        "계,남자,계,110,50 / 계,남자,0~79세,20,10 / 계,남자,80세이상,80,900 / "
        "계,남자,80 - 84세,-,- / 계,남자,85세 이상,80,2000 / 계,남자,연령미상,10,-"
    )
    with pytest.warns(UserWarning, match="unknown age, up to 10"):
        table = read_table(write(text, "사망.csv", "cp949"))
    assert table["age"].tolist() == [0, 80, 85]
    assert table["deaths"].tolist() == pytest.approx([22, 0, 88])
    assert table["mx"][[0, 2]].tolist() == [0.0001, 0.02]


def test_listed_ages_take_only_their_share_of_unknown_ages(read):
    with pytest.warns(UserWarning, match="unknown age"):
        table = read("age,deaths / Total,1100 / 60,10 / 61,20 / Not stated,100")
    assert table["deaths"].tolist() == pytest.approx([11, 22])


def test_unknown_ages_across(read):
    with pytest.warns(UserWarning, match="unknown age"):
        table = read("Deaths / year,Total,0,1-4,5+,Unknown / 2000,20,1,4,5,10")
    assert table["deaths"].tolist() == [2, 8, 10]


def test_kosis_in_english(read):
    table = read(
        "By age,2020,2020,2020,2020,2020 / By age,Life expectancy(Male) (Year),Probability of "
        "dying(Male),Number of survivors(Male) (Person),Number of deaths(Male) (Person),Stationary "
        "population(Male) / 0 Years old,80,0.1,100000,10000,95000 / "
        "1-99 Years old,79,0.9,90000,81000,7000000 / 100 Years old & over,2,1,9000,9000,18000"
    )
    assert list(table) == ["year", "age", "width", "sex", "qx", "ex"]
    assert table[["width", "qx"]].to_numpy().tolist() == [[1, 0.1], [99, 0.9], [np.inf, 1]]


def test_kosis_items_and_units_down_the_side(read):
    table = read(
        "By gender,By age,Item,Unit,2020 Year, / Total,0 Years old,Deaths[Person],Person,5, / "
        "Total,0 Years old,Death rate[per 100 thousand],per 100 thousand,250,"
    )
    assert table[["year", "deaths", "mx"]].to_numpy().tolist() == [[2020, 5, 0.0025]]


def test_kosis_nested_ages(read):
    query = read(
        "연령별(1),연령별(2),2020 / 합계,소계,9 / 0~1세,소계,3 / ,0세,1 / ,1세,2 / 2세 이상,소계,6",
        measure="exposure",
    )
    assert query[["age", "exposure"]].to_numpy().tolist() == [[0, 1], [1, 2], [2, 6]]


def test_survivors_whose_open_age_differs_by_year(read):
    table = read("age,1990,1991 / 75,100,100 / 80,50,60 / 85+,-,30", measure="lx")
    assert table["qx"].tolist() == [0.5, 1, 0.4, 0.5, 1]
    assert table["width"].tolist() == [5, np.inf, 5, 5, np.inf]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,Dx,Ex / 0,5,1000", {"deaths": 5, "exposure": 1000}),
        ("X,DX,EX / 0,5,1000", {"deaths": 5, "exposure": 1000}),
        ("x,deaths,mx,ex / 0,5,0.1,70", {"deaths": 5, "mx": 0.1, "ex": 70}),
        ("x,lx,dx,Lx / 99,100,40,80 / 100,60,60,90", {"qx": 0.4}),
        ("x,LX / 99,1000 / 100,600", {"qx": 0.4}),
        ("x,lx,dx,Dx,Mx / 99,1000,400,900,700 / 100,600,600,500,400", {"qx": 0.4}),
        ("age,qx,Remarks / 0,0.1,checked", {"qx": 0.1}),
        ("No.,age,q(x) / 1,0,0.1", {"qx": 0.1}),
        ("Age,mx,OpenInterval / 0,0.1,FALSE / 1,0.2,TRUE", {"mx": 0.1}),
        ("Rates by sex, age, year / age,qx / 0,0.1", {"qx": 0.1}),
        ("age,qx,ex / ,per 1000,years / 0,100,70", {"qx": 0.1, "ex": 70}),
        ("age,Deaths,Deaths / ,Number,per 1000 / 0,5,100", {"deaths": 5, "mx": 0.1}),
        ("age,deaths / 0,5 / Source: an office, 2020", {"deaths": 5}),
    ],
)
def test_what_the_columns_mean(read, text, expected):
    assert read(text).iloc[0].drop(["age", "width"]).to_dict() == expected


def test_a_grand_total_is_left_out(read):
    table = read("sex,age,deaths / F,0,1 / F,1,2 / M,0,3 / M,1,4 / Total,,10")
    assert table["deaths"].tolist() == [1, 2, 3, 4]


def test_arguments_supply_what_the_file_does_not_say(read):
    columns = {"Alter": "age", "Tote": "deaths", "Kreis": "label"}
    table = read("Kreis;Alter;Tote / 1;0;5 / 2;0;6", year=2020, sex="F", columns=columns)
    assert table[["year", "sex", "Kreis", "deaths"]].to_numpy().tolist() == [
        [2020, "female", "1", 5],
        [2020, "female", "2", 6],
    ]


def test_windows_1252_is_not_taken_for_korean(write):
    table = read_table(write("région,age,mx / Genève,0,0.1 / Zürich,0,0.2", encoding="cp1252"))
    assert table["région"].tolist() == ["Genève", "Zürich"]


def test_sheets_that_nothing_tells_apart_need_a_choice(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, qx in (("one", 0.1), ("two", 0.2)):
            pd.DataFrame({"age": [0], "qx": qx}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match="'one', 'two' all hold tables"):
        read_table(path)
    assert read_table(path, path, sheet=["one", 1], sex=["F", "M"])["qx"].tolist() == [0.1, 0.2]


def test_keys_in_scientific_notation(tmp_path):
    rows = [[2009, 0, 1, 0.004], [2009, 1, 79, 0.006], [2009, 80, np.inf, 0.11]]
    np.savetxt(tmp_path / "rates.txt", rows, header="year age width mx", comments="")
    np.testing.assert_array_equal(read_table(tmp_path / "rates.txt"), rows)


def test_a_separator_inside_a_label_is_no_separator(read):
    label = "서울 <b>; $x^$"
    rows = "".join(f"2020,{age},0.01,{label}\n" for age in range(60))
    assert read(f"year,age,mx,region\n{rows}")["region"].tolist() == [label] * 60
