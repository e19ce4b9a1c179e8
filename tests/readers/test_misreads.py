"""Files that invite a wrong reading give the right one, a warning or an error."""

import gzip
import tracemalloc

import pandas as pd
import pytest

from skmort import read_table


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Life table at 2.3 percent interest / age,qx / 60,0.02", 0.02),
        ("Life table at 3% / age,qx / 60,0.02", 0.02),
        ("Survivors per 100,000 born alive / age,qx / 60,0.02", 0.02),
        ("Death rates per 1,000 / age,mx / 60,20", 0.02),
        ("Deaths per 100,000 population / age,2020,2021 / 60,2000,2000", 0.02),
        ("사망률 (인구 10만 명당) / age,value / 60,2000", 0.02),
        ("Population (thousands) / age,value / 60,1.5", 1500),
        ("(단위: 천명) / age,인구 / 60,1.5", 1500),
        ("Thousand Oaks, 2 million policies / age,exposure / 60,15", 15),
        ("age,인구 (단위: 만명) / 60,1.5", 15000),
        ("age,population ('000) / 60,1.5", 1500),
        ('age,"qx per 1,000" / 60,20', 0.02),
        ("age,deaths (x1000) / 60,1.5", 1500),
        ("age,qx (x1000) / 60,20", 0.02),
        ("Population (1,000 persons) / age,value / 60,1.5", 1500),
        ("age,1000qx / 60,20", 0.02),
        ("age,mx_per_100000 / 60,2000", 0.02),
        ("age,qx (%) / 60,2", 0.02),
        ("age,qx (%) / 60,2%", 0.02),
        ("age\tdeaths / 60\t1,234", 1234),
        ("age;deaths / 60;1.234 / 61;1.234,5", 1234),
    ],
)
def test_units_and_marks(read, text, expected):
    assert read(text).iloc[0, -1] == expected


def test_a_file_name_gives_no_unit(read):
    assert read("age,exposure / 0,5", "in thousands.csv")["exposure"][0] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("In thousands / age,deaths,population / 0,1,50", "not clear of which numbers"),
        ("age,population / 0,50 / Note: in thousands", "not clear of which numbers"),
        ("Rates per 1,000 / age,mx / 10,0.2", "not clear of which numbers"),
        ("Population, thousands / age,value / 0,5", "says 'thousands'"),
        ("Death rates (%) / age,value / 0,0.5", "not clear of which numbers"),
        ("age,deaths,population (100s) / 0,5,10", "are not known"),
        ("age,qx / 0,0.1 / # 1,0.2 / 2,0.3", "row 3 is not read as data"),
        ("age,unit,population / 0,THS,50", "unit 'THS' is not known"),
        ("age,deaths,deaths (%) / 0,5,100", "shares of deaths"),
        ("age,mortality rate / 99,0.4 / 100,1", "If they are qx"),
        ("age,lx / 0,100 / 1,90", r"taken to be 1\+"),
        ("age,deaths / 0,5 / 0-4,8 / 5-9,3", "ages 0 lie inside a wider group"),
        ("age,deaths / 0,5 / 1,-", "'-' for deaths, first in row 3"),
        ("age,qx / 0,0.1 / Smokers / 1,0.2", "row 3 is not read as data"),
        ("age,deaths,exposure / 0,1,50 / 1,2", "row 3 has fewer cells"),
        ("area,age,qx / Bern,0,0.1 / BERN,1,0.1", "read as two populations"),
        ("age,2020,2020 / age,Tote,pop / 0,1,50", "'2020 Tote' are not known"),
        ("Deaths / age,Female,Mael / 0,1,2", "'Mael' are not known"),
    ],
)
def test_doubts_are_warned_of(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!DOCTYPE html><html><body>Log in</body></html>", "web page and not a table"),
        ("", "no header"),
        ("age,qx", "no rows"),
        ("age,qx / 0,4.1 / 1,0.3", "row 2 has a qx of 4.1.*per 1,000"),
        ("age,mx / 60,8.1 / 61,9.3", "per 1,000"),
        ("At 3 percent / age,qx / 0,4.1", "qx of 4.1"),
        ("Per 100,000 born / age,qx / 99,400 / 100,1000", "qx of 1000"),
        ("age,qx / 0,0.1 / 1,0.2x", "row 3 has '0.2x'"),
        ("age,qx / 0,0,1", "row 2 has 3 cells"),
        ('age,qx,plan / 0,0.1,"a / 1,0.2,a', "row 2 opens a quote"),
        ("age;deaths / 0;1.234", "row 2 has '1.234'.*decimal="),
        ("age\tdeaths / 0\t1.234", "decimal="),
        ("age\tmx / 105\t1,234", "decimal="),
        ("age,deaths / 0,5%", "a count is expected"),
        ("year,age,qx / 20120,0,0.1", "row 2 has '20120'"),
        ("Deaths / age,2011,20120,2013 / 0,1,2,3", "'20120' is no year"),
        ("year,age,qx / 2000,0,0.1 / 2001,,0.1 / 2001,1,0.1", "row 3 has ''"),
        ("age,sex,qx / 0,F,0.1 / 1,F,0.1 / 2,F,0.1 / 3,,0.1", "row 5 has ''"),
        ("age,width,qx / 0,1,0.1 / 1-4,5,0.1", "row 3, the age label disagrees"),
        ("age,sex,qx / 0,1,0.1", "sex_codes="),
        ("age,qx / 0,0.1 / 0,0.2", "twice, in row 2, 3"),
        ("age,mx,qx / 0,0.1,0.095 / age,qx,mx / 1,0.095,0.1", "row 3 begins another table"),
        ("Deaths / age,,2000,,,2001, / ,M,F,Total,M,F,Total / 0,1,2,3,4,5,9", "no year over it"),
        ("Deaths / ,Stufe,2000,2001 / 1,0,5,6 / 2,1,7,8", "no age column"),
        ("age,Dx,Ex / 100,5,20", "exposure or life expectancy"),
        ("age,Lx / 0,99712 / 1,99650", "survivors or person-years"),
        ("연령별,사망자,정지인구 / 0세,300,99700", "make no table"),
        ("연령별,사망자,기대여명 / 0세,300,80", "make no table"),
        ("Life expectancy of the population / age,2000,2001 / 0,80,81", "measure="),
        ("Percent of deaths / age,2000,2001 / 0,1,2", "measure="),
        ("Survival probabilities / age,2000,2001 / 0,0.9,0.9", "measure="),
        ("Erewhon, Death rates (cohort 1x1) / Year,Age,Male / 1900,0,0.1", "years of birth"),
    ],
)
def test_errors_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"data\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 2001}, "its own year"),
        ({"measure": "qx"}, "its headers say mx"),
        ({"columns": {"rat": "qx"}}, "no header or item is called that"),
        ({"sex": ["F", "M"]}, "2 values for 1 files"),
        ({"max_bytes": 10}, "larger than the limit of 10 bytes"),
    ],
)
def test_an_argument_is_never_ignored(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("year,age,rate / 2000,0,0.1", **options)


def test_a_huge_packed_file_is_refused_without_being_kept(tmp_path):
    path = tmp_path / "huge.gz"
    path.write_bytes(gzip.compress(b"0,0.1\n" * 1_000_000) * 50)
    tracemalloc.start()
    with pytest.raises(ValueError, match="raise max_bytes"):
        read_table(path, max_bytes=100_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000_000


def test_a_workbook_is_measured_unpacked(tmp_path):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"age": range(100), "qx": 0.1}).to_excel(path)
    with pytest.raises(ValueError, match="raise max_bytes"):
        read_table(path, max_bytes=path.stat().st_size + 1)


def test_one_wrong_probability_is_not_blamed_on_the_unit(read):
    rows = " / ".join(f"{age},{0.01 * 1.09 ** (age - 60):.4f}" for age in range(60, 100))
    with pytest.raises(ValueError, match=r"qx of 1.2.*others look right"):
        read(f"age,qx / {rows} / 100,1.2")


@pytest.mark.parametrize(
    "text",
    [
        "Statistik_Code;Statistik_Label;Zeit_Code / 12613;Sterbefälle;2020",
        '<?xml version="1.0" encoding="utf-7"?><XTbML></XTbML>',
    ],
)
def test_mangled_downloads_are_refused_by_name(read, text):
    with pytest.raises(ValueError, match=r"data\.csv: "):
        read(text)


def test_a_row_of_totals_does_not_cost_a_column_of_labels(read):
    table = read("year,age,area,deaths / 2020,0,a,1 / 2020,0,b,2 / Total,,,3")
    assert table["area"].tolist() == ["a", "b"]
