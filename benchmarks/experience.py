"""Time and memory of exposure_table, and the coverage of life_expectancy_interval.

python benchmarks/experience.py [--lives 1000000 10000000]
"""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import skmort

N_AREAS = 4000


def records(n: int, as_text: bool) -> pd.DataFrame:
    """Lives who join over 20 years at ages 20 to 80, and stay 10 years on average."""
    rng = np.random.default_rng(0)
    calendar = pd.date_range("1900-01-01", "2019-12-31")
    entry = len(calendar) - 1 - rng.integers(0, 20 * 365, n)
    days = {
        "birth": entry - rng.integers(20 * 365, 80 * 365, n),
        "entry": entry,
        "exit": entry + rng.exponential(3650, n).astype(int),
    }
    dates = pd.Series(calendar.strftime("%d/%m/%Y") if as_text else calendar)
    frame = pd.DataFrame({name: dates.reindex(day).array for name, day in days.items()})
    sex = pd.Series(["female", "male"]).array[rng.integers(0, 2, n)]
    return frame.assign(died=frame["exit"].notna() & (rng.random(n) < 0.5), sex=sex)


def tabulate(frame: pd.DataFrame) -> None:
    columns = {name: name for name in ("birth", "entry", "exit", "died")}
    skmort.exposure_table(frame, **columns, by="sex", end=2019)


def coverage(truth: pd.DataFrame, people: int, age: int) -> float:
    """The share of simulated areas of that size whose 95% limits hold the true value."""
    share = people / truth["exposure"].sum()
    areas = truth.loc[np.tile(truth.index, N_AREAS)]
    areas = areas.assign(
        area=pd.Categorical(np.repeat(np.arange(N_AREAS), len(truth))),
        deaths=np.random.default_rng(0).poisson(areas["deaths"] * share),
        exposure=areas["exposure"] * share,
    )
    with warnings.catch_warnings(action="ignore"):
        limits = skmort.life_expectancy_interval(areas, age)
        ex = skmort.life_expectancy(truth, age).item()
    return ((limits["lower"] <= ex) & (ex <= limits["upper"])).mean()


def main(sizes: list[int]) -> None:
    tabulate(records(1000, as_text=False))
    print("exposure_table over 20 years: CPU seconds, and peak memory beyond the records")
    for n in sizes:
        for as_text in (False, True):
            frame, began = records(n, as_text), time.process_time()
            tabulate(frame)
            seconds = time.process_time() - began
            tracemalloc.start()
            tabulate(frame)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            kind = "text" if as_text else "datetimes"
            print(f"  {n:,} lives, {kind}: {seconds:.1f} s, {peak / 1e6:,.0f} MB")

    print(
        f"Coverage of 95% limits, in {N_AREAS} areas with the rates and ages of Danish men in 2012"
    )
    men = skmort.datasets.load_denmark().query("year == 2012 and sex == 'male'")
    for name, ages in {
        "groups to 90+": [0, 1, *range(5, 91, 5)],
        "single ages": range(100),
    }.items():
        for people in (5_000, 50_000):
            e0, e65 = (coverage(skmort.abridge(men, ages), people, age) for age in (0, 65))
            print(f"  {people:,} people, {name}: e0 {e0:.1%}, e65 {e65:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, nargs="+", default=[1_000_000])
    main(parser.parse_args().lives)
