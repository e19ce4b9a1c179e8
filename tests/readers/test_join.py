import numpy as np
import pytest

from skmort import read_table


def test_deaths_and_population_meet_on_their_common_ages_and_years(write):
    deaths = write("age,2000,2001 / 0,1,9 / 1-4,2,9 / 5-9,3,9 / 10+,4,9", "deaths.csv")
    people = write("year,age,pop / 2000,0-4,100 / 2000,5+,200", "people.csv")
    with pytest.warns(UserWarning, match="Only deaths.csv has the year 2001"):
        table = read_table(deaths, people)
    assert table.to_numpy().tolist() == [[2000, 0, 5, 3, 100], [2000, 5, np.inf, 7, 200]]


@pytest.mark.parametrize(
    ("names", "options"), [(("male.csv", "females.csv"), {}), (("a", "b"), {"sex": ["M", "F"]})]
)
def test_one_file_per_sex(write, names, options):
    paths = write("age,qx / 0,0.2", names[0]), write("age,qx / 0,0.1", names[1])
    table = read_table(*paths, **options)
    assert dict(zip(table["sex"], table["qx"], strict=True)) == {"female": 0.1, "male": 0.2}


def test_sexes_with_other_years_and_age_groups(write):
    men = write("Males / age,2000,2001 / 0,0.5,0.5 / 1-4,0.5,0.5 / 5+,1,1", "a.csv")
    women = write("Females / age,2000 / 0-4,0.1 / 5+,1", "b.csv")
    with pytest.warns(UserWarning, match="a.csv has the year 2001|common age groups") as caught:
        table = read_table(men, women, measure="qx")
    assert len(caught) == 2
    assert table["qx"].tolist() == pytest.approx([0.1, 1, 0.75, 1, 0.5, 0.5, 1])


def test_deaths_and_population_for_each_sex(write):
    paths = [
        write(f"age,{measure} / 0,{value}", f"{measure}_{sex}.csv")
        for sex, values in (("female", (1, 10)), ("male", (2, 20)))
        for measure, value in zip(("deaths", "exposure"), values, strict=True)
    ]
    assert read_table(*paths)[["deaths", "exposure"]].to_numpy().tolist() == [[1, 10], [2, 20]]


def test_one_population_serves_causes_but_hardly_regions(write):
    people = write("age,population / 0,100", "people.csv")
    by_cause = read_table(write("cause,age,deaths / a,0,1 / b,0,2"), people)
    assert by_cause["exposure"].tolist() == [100, 100]
    with pytest.warns(UserWarning, match="Only data.csv is split by region"):
        read_table(write("region,age,deaths / a,0,1 / b,0,2"), people)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("age,qx / 0,0.1", "age,qx / 0,0.2", "give sex= or year="),
        ("year,age,deaths / 2000,0,1", "age,pop / 0,9", "b.csv does not say its year"),
        ("year,age,deaths / 2000,0,1", "year,age,pop / 2001,0,9", "do not join"),
        ("area,age,deaths / a,0,1 / b,0,1", "zone,age,pop / a,0,9 / b,0,9", "the same header"),
    ],
)
def test_files_that_do_not_join(write, first, second, message):
    with pytest.raises(ValueError, match=message):
        read_table(write(first, "a.csv"), write(second, "b.csv"))
