"""Accuracy of the expanders, and HP8's speed against a loop of scipy's least_squares.

python benchmarks/expansion.py DATA_FOLDER

DATA_FOLDER/tidy holds korea_abridged_1970_2013.csv, korea_complete_1970_2023.csv and
france_single_age.csv.
"""

import argparse
from pathlib import Path
from timeit import default_timer, repeat

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

import skmort
from skmort.expansion._heligman_pollard import BOUNDS, starts


def log_error(expander, truth: pd.DataFrame) -> float:
    """The mean absolute log error of q below age 100, after abridging and expanding again."""
    young = truth[truth["age"] < 100]
    found = expander.fit(skmort.abridge(truth)).predict(young[["year", "age", "sex"]], "qx")
    return np.abs(np.log(found / young["qx"])).mean()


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


def main(folder: Path) -> None:
    truths = {
        "Korea from 2001": pd.read_csv(folder / "korea_complete_1970_2023.csv").query(
            "year > 2000"
        ),
        "France": pd.read_csv(folder / "france_single_age.csv"),
    }
    print("Mean absolute log error of q")
    for name, truth in truths.items():
        hp8, spline = (log_error(e, truth) for e in (skmort.HP8Expander(), skmort.SplineExpander()))
        print(f"  {name}: HP8 {hp8:.5f}, spline {spline:.5f}")

    table = skmort.as_table(pd.read_csv(folder / "korea_abridged_1970_2013.csv"))
    expander = skmort.HP8Expander()
    ours = min(repeat(lambda: expander.fit(table), number=1, repeat=3))
    began = default_timer()
    plain = table.groupby(["sex", "year"]).apply(plain_loss)
    theirs = default_timer() - began
    ratios = expander.params_["loss"] / plain
    print(f"HP8 on {len(plain)} tables: {ours:.3f} s, scipy {theirs:.2f} s, {theirs / ours:.1f}x")
    print(f"  loss over scipy's: from {ratios.min():.6f} to {ratios.max():.6f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    with threadpool_limits(1):
        main(parser.parse_args().data_folder / "tidy")
