"""GKDEParetoTail's speed against a plain search at each threshold.

python benchmarks/tails.py DATA_FOLDER

DATA_FOLDER/tidy holds korea_complete_1970_2023.csv.
"""

import argparse
from pathlib import Path
from timeit import default_timer

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gammaincc
from threadpoolctl import threadpool_limits

import skmort

START, THRESHOLDS, OPEN_AGE = 65, range(85, 99), 100


def plain_fit(schedule: pd.DataFrame) -> pd.Series:
    """The best threshold and its log-likelihood, with one scipy search for each part."""
    qx = schedule["qx"].to_numpy()
    lives = 1e5 * np.append(1, np.cumprod(1 - qx[:-1]))
    deaths = lives * qx

    def loss(alive, first, stop):
        alive = alive / alive[0]
        chances = np.maximum(np.append(-np.diff(alive), alive[-1]), 1e-300)
        return -np.append(deaths[first:stop], lives[stop]) @ np.log(chances)

    def body(log_bandwidth, threshold):
        b, ages = np.exp(log_bandwidth), np.arange(START, threshold + 1)
        alive = deaths @ gammaincc(np.arange(len(qx))[:, None] / b + 1, ages / b)
        return loss(alive, START, threshold)

    def tail(theta, threshold):
        shape, scale = theta
        base = np.maximum(1 + shape * np.arange(OPEN_AGE + 1 - threshold) / scale, 0)
        return loss(base ** (-1 / shape), threshold, OPEN_AGE)

    loglik = {
        n: -minimize_scalar(body, bounds=np.log([1e-3, 2]), args=(n,)).fun
        - minimize(tail, [-0.1, 4], (n,), "Nelder-Mead", bounds=[(-1, -1e-9), (0.1, 100)]).fun
        for n in THRESHOLDS
    }
    return pd.Series({"threshold": max(loglik, key=loglik.get), "loglik": max(loglik.values())})


def main(folder: Path) -> None:
    table = pd.read_csv(folder / "korea_complete_1970_2023.csv").query("year > 2000")
    tail = skmort.GKDEParetoTail()
    began = default_timer()
    params = tail.fit(table).params_  # once, so the kernels are not cached
    between = default_timer()
    plain = table.groupby(["sex", "year"]).apply(plain_fit)
    ours, theirs = between - began, default_timer() - between
    gain = params["loglik"] - plain["loglik"]
    print(f"GKDE on {len(plain)} tables: {ours:.3f} s, scipy {theirs:.2f} s, {theirs / ours:.1f}x")
    print(f"  the same threshold in {(params['threshold'] == plain['threshold']).sum()}")
    print(f"  log-likelihood minus scipy's: from {gain.min():.2g} to {gain.max():.2g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    with threadpool_limits(1):
        main(parser.parse_args().data_folder / "tidy")
