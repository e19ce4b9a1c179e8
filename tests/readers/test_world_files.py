"""Real downloads of the world's offices, against figures that were read off them by eye."""

import warnings

import pytest

import skmort

# The file, what it needs, which row, and its values.
FIGURES = [
    ("eurostat_population.xlsx", {}, "`GEO/AGE` == 'Belgium' & year == 2019 & age == 65", [66_335]),
    ("eurostat_population.xlsx", {}, "`GEO/AGE` == 'Turkey' & year == 2019 & width > 1", [127_739]),
    ("un_wpp_deaths_china.xlsx", {}, "year == 1992 & sex == 'female' & age == 0", [2_519_000]),
    ("soa_ultimate.xml", {}, "age == 65", [0.008106]),
    ("soa_select.xml", {}, "issue_age == '65' & age <= 66", [0.00179, 0.00289]),
    ("soa_select.xml", {}, "issue_age == 'ultimate' & age == 65", [0.00688]),
    ("1310071001-eng.csv", {}, "year == 2019 & age == 65", [0.0108]),
    ("12613-0003.csv", {}, "year == 2018 & sex == 'female' & age == 65", [4189]),
    ("ine_soria.px", {}, "municipios == 'Total' & sex == 'total' & age == 0", [3773]),
    ("Deaths_1x10.txt", {}, "year == 1975 & sex == 'female' & age == 0", [439.1]),
    ("Austria_Population_Observation_F.csv", {"measure": "qx"}, "year + age == 1947", [0.069991]),
    (
        "kosis_english_provinces.csv.gz",
        {},
        "`By Administrative District` == 'Seoul' & year == 2023 & sex == 'female' & age == 0",
        [103_399],
    ),
]
NAMED_FIGURES = [
    ("un_wpp_abridged.csv.gz", "Location == 'World' & sex == 'male'", 0, {"qx": 0.03109692}),
    ("who_nigeria.csv", "sex == 'female'", 0, {"mx": 0.070843675}),
    ("cdc_wonder.txt", "sex == 'female'", 65, {"deaths": 19_046, "exposure": 1_991_169}),
]


@pytest.fixture
def world(outside):
    def read(name, **options):
        with warnings.catch_warnings(action="ignore", category=skmort.DataWarning):
            return skmort.read_table(outside / "world" / name, **options)

    return read


@pytest.mark.parametrize(("name", "options", "rows", "expected"), FIGURES)
def test_files_of_one_measure(world, name, options, rows, expected):
    found = world(name, **options).query(rows).iloc[:, -1]
    assert found.tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("name", "rows", "age", "expected"), NAMED_FIGURES)
def test_files_of_several_measures(world, name, rows, age, expected):
    found = world(name).query(f"{rows} & year == 2019 & age == {age}")
    assert found[[*expected]].squeeze(axis=0).to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "year", "age", "expected", "n_years"),
    [
        ("ons_life_tables.xlsx", 2018, 65, [0.007988, 0.012025], 38),
        ("insee_t68.xlsx", 1998, 58, [0.00423, 0.01045], 21),
    ],
)
def test_a_sheet_for_each_period(world, name, year, age, expected, n_years):
    table = world(name).query("sex != 'total'")
    assert table[(table["year"] == year) & (table["age"] == age)]["qx"].tolist() == expected
    assert table["year"].nunique() == n_years


def test_half_open_ages_under_two_header_rows(world):
    table = world("nchs_life_table.xlsx")
    assert table["qx"][65] == pytest.approx(0.01204089)
    assert table["width"].tolist() == [1] * 100 + [float("inf")]


def test_the_last_age_of_a_rate_table_is_closed(world):
    assert (world("soa_ultimate.xml")["width"] == 1).all()


@pytest.mark.parametrize(
    ("name", "advice", "options", "rows", "expected"),
    [
        (
            "ine_rates.csv.gz",
            "unit='per 1,000'",
            {"unit": "per 1,000"},
            "year == 2019 & sex == 'female' & age == 65",
            0.00522535,
        ),
        (
            "austria_insured_lives.csv",
            "columns={'raw': 'mx'}",
            {"columns": {"raw": "mx"}},
            "sex == 'male' & age == 65",
            0.012255,
        ),
    ],
)
def test_following_the_advice_gives_the_table(world, name, advice, options, rows, expected):
    with pytest.raises(ValueError, match=advice):
        world(name)
    found = world(name, **options).query(rows).filter(["mx", "qx"])
    assert found.squeeze() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("eurostat_bulk_expectancy_sweden.tsv", "life expectancy alone"),
        ("estat_FEH_00200524.csv.gz", "months"),
        ("soa_scale_mp2020.xml", "read_scale"),
    ],
)
def test_files_that_hold_no_table(world, name, message):
    with pytest.raises(ValueError, match=message):
        world(name)


def test_an_improvement_scale(outside):
    scale = skmort.read_scale(outside / "world" / "soa_scale_mp2020.xml")
    assert scale.query("year == 2020 & age == 65")["improvement"].item() == -0.0025


def test_cells_without_a_row_of_deaths(outside):
    files = sorted((outside / "regions").glob("new_zealand_*"))
    with pytest.warns(skmort.DataWarning) as caught:
        dropped, zeros = (skmort.read_table(*files, absent=it) for it in ("missing", "zero"))
    assert any("raises the rates: give absent='zero'" in str(it.message) for it in caught)
    assert zeros["deaths"].sum() == dropped["deaths"].sum()
    assert (
        (zeros["deaths"] == 0).sum() - (dropped["deaths"] == 0).sum()
        == len(zeros) - len(dropped)
        > 0
    )
