"""Every option against a plain sum, and the identities that tie the benefits together."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import skmort
from skmort.valuation import annuity, insurance, joint_annuity, survival

DENMARK = skmort.datasets.load_denmark().query("age >= 80")
MEN, WOMEN = (DENMARK.query("year == 2012 and sex == @sex") for sex in ("male", "female"))
MODEL = skmort.LeeCarter().fit(DENMARK)
FUTURE, PATHS = MODEL.forecast(22), MODEL.simulate(22, 3, random_state=0)
CURVE = pd.Series({0.5: 0.01, 2: 0.015, 7.5: 0.03, 30: 0.025})

rates = st.floats(-0.02, 0.1)
ages = st.integers(80, 99)
frequencies = st.sampled_from([1, 2, 12])
options = st.fixed_dictionaries(
    {
        "interest": rates | st.just(CURVE),
        "term": st.none() | st.integers(1, 50),
        "deferral": st.integers(0, 35),
        "frequency": frequencies,
        "growth": st.floats(-0.02, 0.05),
    }
)
timings = st.sampled_from(["due", "immediate"])
mortality = st.sampled_from([(MEN, False), (FUTURE, True), (PATHS, False), (PATHS, True)])


def alive(table, age, times):
    mx = np.pad((table["deaths"] / table["exposure"]).to_numpy()[age - 80 :], (0, 300), "edge")
    lx = np.cumprod([1, *(1 - mx / (1 + mx / 2))])
    return np.interp(times, np.arange(len(lx)), lx)


def periods(interest, term, deferral, frequency, growth, at_end):
    """The start and end of each period, and the present value of 1 paid for it."""
    number = np.arange(deferral * frequency, (deferral + (term or 200)) * frequency)
    start, end = number / frequency, (number + 1) / frequency
    curve = interest if isinstance(interest, pd.Series) else pd.Series({1: interest})
    knots = np.array([0, *curve.index, 1000])
    logs = -knots * np.log1p([0, *curve, curve.iloc[-1]])
    discount = np.exp(np.interp(end if at_end else start, knots, logs))
    return start, end, discount * (1 + growth) ** (number // frequency)


@given(ages, ages, timings, options)
def test_annuities_are_plain_sums(x, y, timing, options):
    start, end, worth = periods(**options, at_end=timing == "immediate")
    dates, worth = (start if timing == "due" else end), worth / options["frequency"]
    man, woman = alive(MEN, x, dates), alive(WOMEN, y, dates)
    assert_allclose(annuity(MEN, x, timing=timing, **options), man @ worth, atol=1e-10)
    chances = {
        "joint": man * woman,
        "last_survivor": 1 - (1 - man) * (1 - woman),
        "reversionary": (1 - man) * woman,
    }
    for status, chance in chances.items():
        found = joint_annuity(MEN, WOMEN, (x, y), status=status, timing=timing, **options)
        assert_allclose(found, chance @ worth, atol=1e-10)


@given(ages, options)
def test_insurance_is_a_plain_sum(age, options):
    start, end, worth = periods(**options, at_end=True)
    expected = (alive(MEN, age, start) - alive(MEN, age, end)) @ worth
    assert_allclose(insurance(MEN, age, **options), expected, atol=1e-10)
    if options["term"]:
        expected += alive(MEN, age, end[-1]) * worth[-1]
        assert_allclose(insurance(MEN, age, endowment=True, **options), expected, atol=1e-10)


@given(mortality, ages, rates, frequencies, st.none() | st.integers(1, 20))
def test_insurance_is_one_less_discount_times_the_annuity(mortality, age, interest, m, term):
    shared = {"cohort": mortality[1], "frequency": m, "term": term}
    discount = m * (1 - (1 + interest) ** (-1 / m))
    cover = insurance(mortality[0], age, interest, endowment=bool(term), **shared)
    pension = annuity(mortality[0], age, interest, **shared).loc[cover.index]
    assert_allclose(cover, 1 - discount * pension)


@given(mortality, ages, options, st.sampled_from([annuity, insurance]))
def test_temporary_plus_deferred_is_whole(mortality, age, options, benefit):
    years = options.pop("term") or 5
    value = partial(benefit, mortality[0], age, cohort=mortality[1], **options)
    whole, later = value(), value(deferral=options["deferral"] + years)
    assert_allclose(value(term=years).loc[whole.index] + later, whole, atol=1e-12)


@given(mortality, ages, ages, options)
def test_joint_plus_last_survivor_is_the_sum_of_the_singles(mortality, x, y, options):
    data, options = mortality[0], options | {"cohort": mortality[1]}
    both = partial(joint_annuity, data, data, (x, y), **options)
    singles = (annuity(data, x, **options) + annuity(data, y, **options)).dropna()
    total = both() + both(status="last_survivor")
    assert total.index.equals(singles.index)
    assert_allclose(total, singles, atol=1e-12)


def test_survival_is_linear_within_each_year_and_adds_up_to_the_annuity():
    times = [0, 0.25, 3, 7.5, 40]
    found = survival(MEN, 85, times)["male", 2012]
    assert found.index.tolist() == times
    assert_allclose(found, alive(MEN, 85, times))
    assert survival(MEN, 85, 7.5).to_dict() == {("male", 2012): found[7.5]}
    curves = survival(PATHS, 85, cohort=True).groupby(["sex", "year"]).sum()
    assert_allclose(curves, annuity(PATHS, 85, 0, cohort=True), rtol=1e-5)


@pytest.mark.parametrize("cohort", [False, True])
@pytest.mark.parametrize("data", [FUTURE, PATHS], ids=["table", "paths"])
@pytest.mark.parametrize(
    "figure",
    [partial(annuity, interest=CURVE), partial(insurance, interest=0.02), survival],
    ids=["annuity", "insurance", "survival"],
)
def test_a_list_of_ages_adds_a_level(figure, data, cohort):
    found = figure(data, [80, 90], cohort=cohort)
    assert found.index.names[:3] == ["sex", "year", "age"]
    assert found.index.is_monotonic_increasing
    for age in (80, 90):
        one = figure(data, age, cohort=cohort)
        assert_allclose(found.xs(age, level="age").loc[one.index], one)


def test_a_list_of_couples_adds_two_levels():
    found = joint_annuity(MEN, WOMEN, [(85, 82), (80, 90)], 0.03)
    assert found.index.names == ["year", "first_age", "second_age"]
    assert found[2012, 85, 82] == joint_annuity(MEN, WOMEN, (85, 82), 0.03)[2012]


@pytest.mark.parametrize("cohort", [False, True])
def test_two_lives_of_one_simulation_stay_on_one_path(cohort):
    paths = MODEL.simulate(16, 503, random_state=1)
    value = partial(joint_annuity, ages=(88, 85), interest=0.02, cohort=cohort, frequency=12)
    found = value(paths.select(sex="male"), paths.select(sex="female"))
    rates = pd.concat(paths.blocks(), axis=1)[[0, 502]]
    for path, mx in rates.items():
        table = mx.rename("mx").reset_index()
        men, women = (table[table["sex"] == sex] for sex in ("male", "female"))
        assert_series_equal(found[path], value(men, women), check_names=False)
        assert_allclose(value(men, paths.select(sex="female"))[path], found[path])


def test_regions_are_matched_and_a_single_schedule_serves_them_all():
    men, women = (
        pd.concat([t.assign(region="a"), t.assign(region="b", deaths=1.2 * t["deaths"])])
        for t in (MEN, WOMEN)
    )
    value = partial(joint_annuity, ages=(85, 82), interest=0.03)
    found = value(men, women)
    assert found.index.tolist() == [("a", 2012), ("b", 2012)]
    assert found["b"].item() == value(*(t.query("region == 'b'") for t in (men, women))).item()
    assert value(men, WOMEN.drop(columns="year"))["a", 2012] == found["a", 2012]
    with pytest.raises(ValueError, match="only one of them has b, c"):
        value(men, women.replace({"region": {"b": "c"}}))
    with pytest.raises(ValueError, match="share no year"):
        value(MEN, WOMEN.assign(year=2011))


def test_a_select_table_is_valued_for_the_issue_ages_already_reached():
    ultimate = pd.DataFrame({"age": range(60, 66), "width": 1, "qx": [0.2] * 5 + [1]})
    select = pd.concat(
        ultimate[ultimate["age"] >= age]
        .assign(qx=lambda table, age=age: table["qx"].mask(table["age"] == age, 0.1))
        .assign(issue_age=str(age))
        for age in (60, 61, 62)
    )
    assert survival(select, 61, 2).to_dict() == pytest.approx({"60": 0.64, "61": 0.72})
    assert len(annuity(select, [60, 61, 62], 0.03)) == 6
    couples = joint_annuity(select, select, (61, 62), 0, timing="immediate", term=1)
    assert couples.index.names == ["issue_age", "second_issue_age"]
    assert couples["60", "62"] == pytest.approx(0.8 * 0.9)
    with pytest.raises(ValueError, match="begins at 59"):
        annuity(select, 59, 0.03)


def test_an_assumed_open_group_warns_for_either_life():
    table = pd.DataFrame({"age": range(95, 101), "qx": [0.2, 0.22, 0.25, 0.28, 0.3, 1]})
    for tables in [(table, MEN), (MEN, table)]:
        with pytest.warns(skmort.DataWarning, match="width=1"):
            joint_annuity(*tables, (97, 97), 0.03)


def test_a_flat_curve_is_one_rate_and_the_order_of_its_terms_is_free():
    assert_allclose(annuity(MEN, 80, pd.Series(0.03, range(9))), annuity(MEN, 80, 0.03))
    assert_frame_equal(annuity(PATHS, 80, CURVE[::-1]), annuity(PATHS, 80, CURVE))
    with pytest.warns(skmort.DataWarning, match=r"set_axis\(range\(1, 3\)\)"):
        annuity(MEN, 80, pd.Series([0.01, 0.02]))


@pytest.mark.parametrize("benefit", [annuity, insurance, partial(joint_annuity, MEN)])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": 3}, "0.03 for 3%"),
        ({"interest": pd.Series({1: 0.5, 10: 2.5})}, "at term 10 .0.03 for 3%"),
        ({"interest": pd.Series({1: 0.01, 10: np.nan})}, "at term 10"),
        ({"interest": pd.Series({2025: 0.01, 2026: 0.02})}, "terms in years"),
        ({"interest": pd.Series({"1Y": 0.01})}, "terms in years"),
        ({"interest": [0.01, 0.02]}, "Series of spot rates"),
        ({"growth": 2}, "growth .0.03 for 3%"),
        ({"growth": 0.9, "interest": -0.4}, "no finite value"),
        ({"frequency": 0.5}, "frequency"),
    ],
)
def test_bad_terms_are_named(benefit, options, message):
    age = 85 if benefit in (annuity, insurance) else (85, 85)
    with pytest.raises(ValueError, match=message):
        benefit(MEN, age, **({"interest": 0.03} | options))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: annuity(MEN, [], 0.03), "empty list"),
        (lambda: annuity(MEN, [85, 85.5], 0.03), "not 85.5"),
        (lambda: survival(MEN, 85, -1), "duration"),
        (lambda: insurance(MEN, 85, 0.03, endowment=True), "needs a term"),
        (lambda: joint_annuity(MEN, WOMEN, 85, 0.03), "pair"),
        (lambda: joint_annuity(MEN, WOMEN, (85, 85), 0.03, "last"), "last_survivor"),
        (lambda: joint_annuity(PATHS, MODEL.simulate(22, 4), (85, 85), 0.03), "3 paths"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
