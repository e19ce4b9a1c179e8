"""Accuracy and speed of the expanders.

python benchmarks/expansion.py DATA_FOLDER

DATA_FOLDER/tidy holds korea_abridged_1970_2013.csv, korea_complete_1970_2023.csv and
france_single_age.csv. DATA_FOLDER/hmd holds a folder for each country.
"""

import argparse
import warnings
from pathlib import Path
from time import process_time
from timeit import repeat

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits
from train_expander import COUNTRIES, curves, read_country, shapes

import skmort
from skmort.expansion._heligman_pollard import BOUNDS, starts

KEYS = ["year", "age", "sex"]
TO_85 = [0, 1, *range(5, 86, 5)]
EXPANDERS = {
    "auto": skmort.AutoExpander(),
    "HP8": skmort.HP8Expander(),
    "HP8 smooth": skmort.HP8Expander(adjust="smooth"),
    "PCLM": skmort.PCLMExpander(),
    "PCLM, always BIC": skmort.PCLMExpander(interpolate_from=None),
    "spline": skmort.SplineExpander(),
}


class Retrained(skmort.AutoExpander):
    def __init__(self, learned: pd.DataFrame) -> None:
        super().__init__()
        self.learned = learned

    def _shapes(self) -> np.ndarray:
        return self.learned.to_numpy()


def log_error(expander, truth: pd.DataFrame) -> float:
    """The mean absolute log error of q below age 100, after abridging and expanding again."""
    young = truth[truth["age"] < 100]
    found = expander.fit(skmort.abridge(truth)).predict(young[KEYS], "qx")
    return np.abs(np.log(found / young["qx"])).mean()


def rate_error(fitted, counts: pd.DataFrame, first: int, last: int) -> float:
    """The mean absolute log error of m, over the single ages that have deaths."""
    rows = counts[counts["age"].between(first, last) & (counts["deaths"] > 0)]
    return np.abs(np.log(fitted.predict(rows, "deaths") / rows["deaths"])).mean()


def seconds(expander, table: pd.DataFrame) -> float:
    return min(repeat(lambda: expander.fit_transform(table), timer=process_time, number=1))


def plain_loss(schedule: pd.DataFrame) -> float:
    """The best of scipy's fits, from the same starts and within the same bounds."""
    closed = schedule[np.isfinite(schedule["width"])]
    first, qx = closed["age"].to_numpy(), closed["qx"].to_numpy()
    stop = first + closed["width"].to_numpy()
    ages = np.arange(stop[-1])

    def residuals(logs):
        a, b, c, d, e, f, g, h = np.exp(logs)
        hump = d * np.exp(-e * np.log(np.maximum(ages, 1) / f) ** 2) * (ages > 0)
        odds = a ** ((ages + b) ** c) + hump + g * h**ages
        return (1 - np.multiply.reduceat(1 / (1 + odds), first)) / qx - 1

    points = starts(first[None], stop[None], qx[None])[:, 0]
    return min(2 * least_squares(residuals, start, bounds=BOUNDS).cost for start in points)


def known_tables(folder: Path) -> None:
    korea = pd.read_csv(folder / "korea_complete_1970_2023.csv").query("year > 2000")
    truths = {"Korea from 2001": korea, "France": pd.read_csv(folder / "france_single_age.csv")}
    errors = {
        place: {name: log_error(expander, truth) for name, expander in EXPANDERS.items()}
        for place, truth in truths.items()
    }
    print("Mean absolute log error of q", pd.DataFrame(errors).T.round(4), sep="\n")


def left_out_countries(countries: dict[str, pd.DataFrame]) -> None:
    learned, errors = {name: curves(countries[name]) for name in COUNTRIES}, {}
    for name, table in countries.items():
        counts = table.query("year >= 1950 and sex != 'total'")
        groups = skmort.abridge(counts, [*TO_85, 90])
        others = shapes([part for country, part in learned.items() if country != name])
        # PCLM's standard is not retrained, so it has seen all but France and Korea.
        expanders = EXPANDERS | {"auto": Retrained(others)}
        errors[name] = {
            label: rate_error(expander.fit(groups), counts, 0, 89)
            for label, expander in expanders.items()
        }
    errors = pd.DataFrame(errors).T
    errors.loc["mean"] = errors.mean()
    print("\nMean absolute log error of m at ages 0-89 from 1950, each country left out of auto")
    print(errors.assign(**{"auto / HP8": errors["auto"] / errors["HP8"]}).round(4).to_string())


def small_counts(france: pd.DataFrame) -> None:
    """France's rates are the truth, and its deaths are drawn again for fewer people."""
    truth = france.query("year >= 2000 and sex != 'total'")
    groups = skmort.abridge(truth, TO_85)
    print(
        "\nPCLM on France from 2000, thinned: mean absolute log error of m at ages 0-98 and 60-98"
    )
    for people in (10_000, 100_000, 1_000_000):
        share = people / groups.groupby(["sex", "year"])["exposure"].transform("sum")
        deaths = np.random.default_rng(0).poisson(groups["deaths"] * share)
        fitted = skmort.PCLMExpander().fit(
            groups.assign(deaths=deaths, exposure=groups["exposure"] * share)
        )
        print(
            f"  {people:,} people:", *(f"{rate_error(fitted, truth, a, 98):.3f}" for a in (0, 60))
        )


def denmark_2012() -> None:
    print("\nPCLM on Denmark 2012, grouped to 85+: errors at ages 0-98, 30-84 and 85-98, and time")
    for sex, counts in skmort.datasets.load_denmark().query("year == 2012").groupby("sex"):
        groups = skmort.abridge(counts, TO_85)
        for name in ("PCLM", "PCLM, always BIC"):
            taken = seconds(EXPANDERS[name], groups)
            spans = ((0, 98), (30, 84), (85, 98))
            errors = (f"{rate_error(EXPANDERS[name], counts, *span):.5f}" for span in spans)
            print(f"  {sex}, {name}:", *errors, f"{1000 * taken:.1f} ms")


def speeds(folder: Path) -> None:
    table = skmort.as_table(pd.read_csv(folder / "korea_abridged_1970_2013.csv"))
    print("\n88 Korean tables: CPU seconds, and tables whose q falls by over 2% above age 50")
    for name, expander in EXPANDERS.items():
        old = expander.fit_transform(table).query("age >= 50").set_index(["sex", "year"])["qx"]
        falls = (old.groupby(["sex", "year"]).pct_change() < -0.02).groupby(["sex", "year"]).any()
        print(f"  {name}: {seconds(expander, table):.3f} s, {falls.sum()} tables")
    began = process_time()
    plain = table.groupby(["sex", "year"]).apply(plain_loss)
    print(f"  HP8 by a loop of scipy's least_squares: {process_time() - began:.2f} s")
    ratios = EXPANDERS["HP8"].params_["loss"] / plain
    print(f"  HP8's loss over scipy's: from {ratios.min():.6f} to {ratios.max():.6f}")


def main(folder: Path) -> None:
    countries = {path.name: read_country(path) for path in sorted((folder / "hmd").iterdir())}
    known_tables(folder / "tidy")
    left_out_countries(countries)
    small_counts(countries["FRATNP"])
    denmark_2012()
    speeds(folder / "tidy")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=skmort.DataWarning),
    ):
        main(parser.parse_args().data_folder)
