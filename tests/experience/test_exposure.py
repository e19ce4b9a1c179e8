import calendar
import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skmort import DataWarning, as_table, exposure_table

COLUMNS = {"birth": "born", "entry": "joined", "exit": "left", "died": "dead"}
DATES = ["born", "joined", "left"]
DAY = dt.timedelta(1)


def tabulated(records, **options):
    return exposure_table(records, **COLUMNS | options)


@pytest.fixture
def records():
    frame = pd.DataFrame(
        [
            ("1950-03-31", "2010-01-15", "2014-06-20", True, "F"),
            ("1948-02-29", "2011-07-01", None, False, "M"),
            ("1939-12-05", "2009-05-04", "2012-11-30", False, "M"),
        ],
        columns=[*DATES, "dead", "sex"],
    )
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in DATES})


@st.composite
def lives(draw):
    """Dates that favour birthdays, new years and leap days."""
    edges = [dt.date(2011, 12, 31), dt.date(2012, 1, 1), dt.date(2012, 2, 29), dt.date(2013, 3, 1)]
    days = st.dates(dt.date(2011, 1, 1), dt.date(2013, 12, 31)) | st.sampled_from(edges)
    joined, left = sorted([draw(days), draw(days)])
    births = [joined, dt.date(1948, 2, 29), dt.date(1950, 1, 1), left.replace(year=1952)]
    born = draw(st.dates(dt.date(1900, 1, 1), joined) | st.sampled_from(births))
    fate = draw(st.sampled_from(["died", "left", "stayed"]))
    return born, joined, None if fate == "stayed" else left, fate == "died", draw(st.integers(1, 2))


def day_by_day(rows, first, last):
    deaths, exposure = Counter(), Counter()
    for born, joined, left, dead, plan in rows:
        day = max(joined, first)
        while day <= min(left or last, last):
            age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
            share = 1 if day != left else 0.5 * dead
            if share:
                exposure[plan, day.year, age] += share / (365 + calendar.isleap(day.year))
                deaths[plan, day.year, age] += day == left
            day += DAY
    return dict(deaths), dict(exposure)


@given(st.lists(lives(), max_size=8), st.dates(dt.date(2010, 6, 1), dt.date(2012, 3, 1)))
def test_every_cell_equals_a_count_day_by_day(rows, first):
    rows.append((dt.date(1960, 5, 5), dt.date(2011, 1, 1), None, False, 1))
    last = dt.date(2013, 3, 1)
    table = tabulated(
        pd.DataFrame(rows, columns=[*DATES, "dead", "plan"]), by="plan", start=first, end=last
    )
    deaths, exposure = day_by_day(rows, first, last)
    cells = table.set_index(["plan", "year", "age"])
    assert cells["deaths"].to_dict() == deaths
    assert cells["exposure"].to_dict() == pytest.approx(exposure)
    assert_frame_equal(as_table(table), table)


@given(st.lists(lives(), max_size=8), st.dates(dt.date(2011, 1, 1), dt.date(2013, 12, 30)))
def test_two_studies_add_up_to_one_and_keep_every_death(rows, cut):
    rows.append((dt.date(1960, 5, 5), dt.date(2011, 1, 1), None, False, 1))
    frame = pd.DataFrame(rows, columns=[*DATES, "dead", "plan"])
    parts = [tabulated(frame, end=cut), tabulated(frame, start=cut + DAY, end=2013)]
    whole = tabulated(frame, end=2013)
    summed = pd.concat(parts).groupby(["year", "age", "width"], as_index=False).sum()
    assert_frame_equal(summed, whole)
    assert whole["deaths"].sum() == frame["dead"].sum()


def written(form):
    return lambda dates: dates.dt.strftime(form)


@pytest.mark.parametrize(
    "stored",
    [
        *map(written, ["%Y-%m-%d", "%Y%m%d", "%Y. %m. %d.", "%Y년 %m월 %d일", " %Y/%m/%d "]),
        *map(written, ["%d%b%Y", "%B %d, %Y", "%d %B %Y", "%d.%m.%Y", "%m/%d/%Y 12:00:00 AM"]),
        written("%Y-%m-%dT23:30:00+09:00"),
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.to_period("D"),
        lambda dates: dates.astype("category"),
        lambda dates: (dates + pd.Timedelta(hours=2)).dt.tz_localize("Asia/Seoul"),
        lambda dates: dates.dt.strftime("%Y%m%d").astype(float),
        lambda dates: dates.dt.strftime("%Y%m%d").fillna("0").astype(int),
        lambda dates: dates.dt.strftime("%Y-%m-%d").fillna("9999-12-31"),
        lambda dates: dates.dt.strftime("%d/%m/%Y").fillna(""),
        lambda dates: dates.dt.year + (dates.dt.day_of_year - 1) / (365 + dates.dt.is_leap_year),
    ],
)
def test_dates_as_people_store_them(records, stored):
    changed = records.assign(**{name: stored(records[name]) for name in DATES})
    assert_frame_equal(tabulated(changed, end=2015), tabulated(records, end=2015))


def test_excel_day_numbers_and_whole_years_are_read_with_a_note(records):
    numbers = records.assign(born=(records["born"] - pd.Timestamp("1899-12-30")).dt.days)
    with pytest.warns(DataWarning, match="Excel's dates, from 1939-12-05 to 1950-03-31"):
        assert_frame_equal(tabulated(numbers, end=2015), tabulated(records, end=2015))
    with pytest.warns(DataWarning, match="whole years"):
        tabulated(records.assign(born=1950), end=2015)


def test_an_ambiguous_day_and_month_is_never_guessed(records):
    unclear = records.assign(born=records["born"].dt.strftime("%d/%m/%Y"), joined="01/02/2010")
    with pytest.raises(ValueError, match=r"'joined', 3 values \('01/02/2010' in row 0.*dayfirst"):
        tabulated(unclear, end=2015)
    expected = tabulated(records.assign(joined="2010-02-01"), end=2015)
    assert_frame_equal(tabulated(unclear, end=2015, dayfirst=True), expected)
    with pytest.raises(ValueError, match="no dates with dayfirst=False"):
        tabulated(unclear, end=2015, dayfirst=False)
    with pytest.raises(ValueError, match=r"has the day first, but '01/15/2010'"):
        tabulated(unclear.assign(joined="01/15/2010"), end=2015)


@pytest.mark.parametrize("value", ["1950-02-30", "31/03/50", "500331", "050331", 195003, "soon"])
def test_what_is_no_date_is_refused(records, value):
    with pytest.raises(ValueError, match=r"'born', 3 values .* are no dates"):
        tabulated(records.assign(born=value), end=2015)


@pytest.mark.parametrize(
    ("dead", "codes"),
    [
        ([1, 0, 0], None),
        ([1.0, np.nan, np.nan], None),
        (["Y", "n", " N"], None),
        (["사망", "생존", "생존"], None),
        (["D", "", "W"], "D"),
        ([2, 0, 1], ["2", 9]),
        (["2014-06-20", None, None], None),
    ],
)
def test_deaths_as_people_store_them(records, dead, codes):
    table = tabulated(records.assign(dead=dead), end=2015, death_codes=codes)
    assert_frame_equal(table, tabulated(records, end=2015))


def test_unclear_deaths(records):
    with pytest.raises(ValueError, match=r"'D', 'A', 'W', which may or may not.*death_codes"):
        tabulated(records.assign(dead=["D", "A", "W"]), end=2015)
    with pytest.raises(ValueError, match="no such value"):
        tabulated(records.assign(dead=["D", "A", "W"]), end=2015, death_codes="dead")
    with pytest.warns(DataWarning, match="1 lives have an exit but nothing in column 'dead'"):
        tabulated(records.assign(dead=[True, False, None]), end=2015)
    with pytest.warns(DataWarning, match="2 lives have an exit but nothing in column 'dead'"):
        tabulated(records.assign(dead=None), end=2015)


def test_a_date_of_death_ends_the_spell_unless_it_is_after_the_exit(records):
    with pytest.warns(DataWarning, match="1 deaths come after"):
        table = tabulated(records.assign(dead=[None, "2013-01-10", "2014-01-01"]), end=2015)
    ended = records.assign(dead=[False, True, False], left=records["left"].fillna("2013-01-10"))
    assert_frame_equal(table, tabulated(ended))


def test_lives_in_force_stay_to_the_latest_date_with_a_note(records):
    with pytest.warns(DataWarning, match=r"1 lives have no exit.*2014-06-20"):
        assert_frame_equal(tabulated(records), tabulated(records, end="2014-06-20"))


def test_impossible_records_are_counted_and_shown(records):
    bad = pd.concat([records] * 5, ignore_index=True)
    bad.loc[bad["sex"] == "F", "left"] = pd.Timestamp("2001-01-01")
    bad.loc[1, "dead"], bad.loc[2, "born"] = True, pd.NaT
    with pytest.raises(ValueError, match="7 of 15 records are impossible") as error:
        tabulated(bad, end=2015)
    for part in ("5 with exit before entry: row 0 (", "1 with a death without a date: row 1 ("):
        assert part in str(error.value)


def test_a_late_date_for_lives_in_force_needs_the_end(records):
    late = records.assign(left=records["left"].fillna("2099-12-31"))
    with pytest.raises(ValueError, match=r"(?s)as end.*an age over 125"):
        tabulated(late)
    assert_frame_equal(tabulated(late, end=2015), tabulated(records, end=2015))


def test_populations_and_row_labels(records):
    table = tabulated(records[::-1].set_axis([7, 7, 7]), by=["sex"], end=2015)
    assert table.groupby("sex")["deaths"].sum().to_dict() == {"female": 1, "male": 0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"birth": "dob"}, "birth names 'dob'"),
        ({"by": "region"}, "by names 'region'"),
        ({"start": 2016}, "is after end"),
        ({"start": "1/2/2012"}, "start must be"),
        ({"end": 1990}, "No life was in force"),
    ],
)
def test_bad_arguments(records, options, message):
    with pytest.raises(ValueError, match=message):
        tabulated(records, **{"end": 2015} | options)
