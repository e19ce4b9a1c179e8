import io
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

import skmort
from skmort import plotting

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _labelled_and_closed():
    """Every picture that a test draws must name both of its axes."""
    yield
    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    pyplot.close("all")
    for ax in (ax for figure in figures for ax in figure.axes if ax.get_label() != "<colorbar>"):
        assert ax.get_xlabel()
        assert ax.get_ylabel()


@pytest.fixture
def model(denmark):
    return skmort.LeeCarter().fit(denmark)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band_at(band, year):
    x, y = band.get_paths()[0].vertices.T
    return [y[x == year].min(), y[x == year].max()]


def test_rates_are_drawn_on_the_given_axes_with_gaps_for_zeros(denmark):
    rows = denmark.query("sex == 'female' and year == 2012")
    ax = pyplot.subplots()[1]
    assert plotting.plot_rates(denmark, ax=ax) is ax
    assert ax.get_yscale() == "log"
    assert legend(ax) == ["female, 2012", "female, 1974", "male, 2012", "male, 1974"]
    rates = (rows["deaths"] / rows["exposure"]).replace(0, np.nan)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), rates)


def test_a_schedule_without_year_or_population():
    ax = plotting.plot_rates(pd.DataFrame({"age": ["0", "1-5", "6+"], "mx": [0.1, 0.01, 0.2]}))
    assert ax.lines[0].get_xydata().tolist() == [[0, 0.1], [3, 0.01], [6, 0.2]]


def test_an_expansion_runs_through_its_groups():
    korea = skmort.datasets.load_korea_abridged()
    ax = plotting.plot_expansion(korea, skmort.AutoExpander().fit_transform(korea), 1993)
    ages, rates = ax.lines[0].get_xydata().T
    bars = ax.collections[0].get_segments()
    assert len(bars) == 18
    for (start, rate), (end, _) in bars:
        assert rates[(ages > start) & (ages < end)].mean() == pytest.approx(rate, rel=0.05)


def test_a_tail_marks_its_threshold_and_omega():
    usa = skmort.datasets.load_usa().query("year in (2011, 2012) and age < 100")
    with pytest.warns(skmort.DataWarning, match="Omega is unstable"):
        tail = skmort.GompertzParetoTail().fit(usa)
    left, right = plotting.plot_tail(tail, usa, 2011, population="male").axes
    fit = tail.params_.loc["male", 2011]
    assert [line.get_xdata()[0] for line in left.lines[2:]] == [fit["threshold"], fit["omega"]]
    thresholds, likelihood = right.lines[0].get_xydata().T
    assert thresholds[likelihood.argmax()] == fit["threshold"]


def test_a_b_and_k(model):
    figure = plotting.plot_lee_carter(model, population="male")
    for ax, values in zip(figure.axes, (model.ax_, model.bx_, model.kt_), strict=True):
        (line,) = ax.lines
        np.testing.assert_array_equal(line.get_xydata(), values["male"].reset_index())


def test_residuals_have_ages_up_and_zero_in_the_middle(model):
    (mesh,) = plotting.plot_residuals(model, population="male").collections
    assert mesh.get_array()[70, 6] == model.residuals_.loc[(1980, 70), "male"]
    assert mesh.norm(0) == 0.5


def test_fans_are_quantiles_over_paths(model, denmark):
    paths, options = model.simulate(5, 200, 0), {"level": (0.5, 0.9), "population": "male"}
    e65 = skmort.life_expectancy(paths, 65).loc["male", 2017]
    mx = paths.to_frame().query("sex == 'male' and year == 2017 and age == 65")["mx"]
    for plot, values in ((plotting.plot_expectancy_fan, e65), (plotting.plot_rate_fan, mx)):
        ax = plot(paths, 65, denmark, **options)
        wide, narrow = (band_at(band, 2017) for band in ax.collections)
        assert [*wide, *narrow] == pytest.approx(values.quantile([0.05, 0.95, 0.25, 0.75]).tolist())
        assert ax.lines[0].get_ydata()[-1] == pytest.approx(values.median())
        assert len(ax.lines[1].get_ydata()) == 39


def test_the_fan_of_k(model):
    ax = plotting.plot_index_fan(model, 10, population="female")
    expected = model.forecast_index(10, 0.8).loc[("female", 2022), ["lower", "upper"]]
    assert band_at(ax.collections[1], 2022) == expected.tolist()


def test_back_test_error_and_coverage(denmark):
    models, cv = {"_lc": skmort.LeeCarter()}, skmort.BacktestSplit(1, 3)
    result = skmort.backtest(models, denmark, cv, on=["e0", "log_mx"], level=0.9)
    error, coverage = plotting.plot_backtest(result, "log_mx").axes
    summary = result.summary("horizon").loc["_lc", "log_mx"]
    np.testing.assert_allclose(error.lines[0].get_ydata(), summary["mae"])
    np.testing.assert_allclose(coverage.lines[0].get_ydata(), 100 * summary["coverage_90"])
    assert legend(error) == ["_lc"]
    assert len(plotting.plot_backtest(skmort.backtest(models, denmark, cv)).axes) == 1


def test_labels_are_never_read_as_mathematics(denmark):
    model = skmort.LeeCarter().fit(denmark.assign(price="$x^$"))
    ax = plotting.plot_residuals(model, population=("male", "$x^$"))
    ax.figure.savefig(io.BytesIO())
    assert ax.get_title() == "male, $x^$"


def test_korean_labels_find_a_font(denmark):
    if "NanumGothic" not in fontManager.get_font_names():
        pytest.skip("needs the Nanum fonts")
    # A missing letter is a warning, and so an error here.
    plotting.plot_rates(denmark.assign(region="서울")).figure.savefig(io.BytesIO())


def test_errors_say_what_to_choose(model, denmark):
    with pytest.raises(ValueError, match="one of 'female', 'male'"):
        plotting.plot_residuals(model)
    with pytest.raises(ValueError, match="among 'female', 'male'"):
        plotting.plot_rates(denmark, population="total")
    with pytest.raises(ValueError, match="needs a model with ax_"):
        plotting.plot_lee_carter(skmort.RandomWalk().fit(denmark))
    with pytest.raises(ValueError, match="only 1974-2012"):
        plotting.plot_rates(denmark, 2050, ax=Figure().subplots())


def test_without_matplotlib_the_error_says_what_to_install(denmark, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match="pip install matplotlib"):
            plotting.plot_rates(denmark)


def test_improvement_is_the_yearly_fall_whatever_the_grid_and_gaps():
    cells = pd.MultiIndex.from_product(
        [[1990, 1991, 1992, 1997, 2002], [0, 1, 5, 10, 15, 80]], names=["year", "age"]
    ).to_frame(index=False)
    cells["width"] = np.tile([1, 4, 5, 5, 65, np.inf], 5)
    table = cells.assign(mx=0.01 * 0.97 ** (cells["year"] - 1990))
    future = cells.assign(year=cells["year"] + 13, mx=0.01 * 1.01 ** (cells["year"] - 1990))
    ax = plotting.plot_improvement(table, future, ax=Figure().subplots())
    past, forecast = (mesh.get_array() for mesh in ax.collections)
    assert past.shape == (5, 4)
    np.testing.assert_allclose(past, 3, atol=0.1)
    np.testing.assert_allclose(forecast, -1)


def test_improvement_counts_cells_without_deaths(denmark):
    thin = denmark.query("sex == 'male' and 20 <= age < 50").assign(exposure=1000.0)
    expected = 1.0 * 0.97 ** (thin["year"] - 1974)
    thin["deaths"] = np.random.default_rng(0).poisson(3 * expected)
    values = plotting.plot_improvement(thin, ax=Figure().subplots()).collections[0].get_array()
    assert (thin["deaths"] == 0).mean() > 0.1
    assert values.mean() == pytest.approx(3, abs=0.7)


def test_a_graduation_shows_the_crude_rates_and_the_ages_without_deaths():
    counts = skmort.datasets.load_denmark().query("year == 2012 and sex == 'male' and age >= 60")
    counts = counts.assign(deaths=counts["deaths"].where(counts["age"] != 98, 0))
    graduation = skmort.MortalityLaw().fit(counts)
    crude, line, ticks = plotting.plot_graduation(graduation, counts).lines
    assert crude.get_ydata()[0] == counts.eval("deaths / exposure").iloc[0]
    np.testing.assert_allclose(line.get_ydata(), graduation.predict(counts))
    assert ticks.get_xdata().tolist() == [98]
