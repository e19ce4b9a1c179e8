"""Forecast fifty years with every model, and count the absurd forecasts and the warnings.

python benchmarks/plausibility.py FOLDER_OR_FILE... [--models M7 Plat] [--last-year 2019]

A folder holds one folder of Human Mortality Database files for each country; a file is one table.
Each model runs with its defaults on each sex from 1960, on all ages and from 55.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import skmort
from skmort._messages import silenced

HORIZON = 50
NEED_A_CHOICE = {"BaseForecaster", "CalibratedForecaster", "GAPC", "RelationalForecaster"}


def models():
    classes = {name: getattr(skmort, name) for name in skmort.__all__ if name not in NEED_A_CHOICE}
    return [name for name, kind in classes.items() if hasattr(kind, "fit_population")]


def tables(paths):
    for path in paths:
        if path.is_file():
            yield path.stem, skmort.read_table(path)
            continue
        for folder in sorted(each for each in path.iterdir() if each.is_dir()):
            files = [*folder.glob("*Deaths_1x1*"), *folder.glob("*Exposures_1x1*")]
            yield folder.name, skmort.read_table(*files)


def now(table):
    """The life table of the last three observed years, pooled."""
    last = table[table["year"] > table["year"].max() - 3]
    if "deaths" in last:
        last = last.groupby(["age", "width", "sex"], as_index=False)[["deaths", "exposure"]].sum()
    return skmort.life_table(last).groupby("age")[["mx", "ex"]].mean()


def verdict(table, future):
    """The sweep's own rules, which are fixed and know nothing of the review's."""
    age = int(table["age"].min())
    mx = future.pivot(index="year", columns="age", values="mx")
    if not np.isfinite(mx).all(axis=None) or future.query("width < inf")["mx"].max() > 5:
        return "absurd"
    e, observed = skmort.life_expectancy(future, age).to_numpy(), now(table)
    gain, yearly = e - observed.loc[age, "ex"], np.diff(e)
    if not -2 <= gain[-1] <= 20 or np.abs(yearly).max() > 1 or abs(gain[0]) > 4:
        return "absurd"
    steady = abs(gain[0]) <= 1 and 0 <= yearly.min() <= yearly.max() <= 0.4 and 1 <= gain[-1] <= 12
    rises_with_age = (mx.iloc[-1].filter([60, 70, 80, 90]).diff().dropna() > 0).all()
    moderate = np.abs(np.log(mx.iloc[-1] / observed.query("mx > 0")["mx"])).max() <= 3.5
    return "sound" if steady and rises_with_age and moderate else "neither"


def outcome(name, table):
    age = {"age": int(max(table["age"].min(), 30))} if name == "SkewKappaAdjuster" else {}
    try:
        model = getattr(skmort, name)(**age).fit(table)
    except ValueError:
        return {"verdict": "refused", "warned": False}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", skmort.PlausibilityWarning)
        future = model.forecast(HORIZON)
    messages = " ".join(str(note.message) for note in caught)
    return {"verdict": verdict(table, future), "warned": bool(caught), "messages": messages}


def sweep(named_tables, names, last_year, n_years):
    rows = []
    for place, whole in named_tables:
        last = min(last_year, whole["year"].max())
        years = whole["year"].between(max(1960, last - n_years + 1), last)
        for sex, table in whole[years].groupby("sex"):
            for first_age in (0, 55) if sex != "total" else ():
                case = {"place": place, "sex": sex, "first_age": first_age}
                part = table[table["age"] >= first_age]
                rows += [case | {"model": name} | outcome(name, part) for name in names]
    return pd.DataFrame(rows)


def seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def cost():
    from scale import districts

    table, model = districts(2000), skmort.PoissonLeeCarter()
    fit = seconds(lambda: model.fit(table))
    reviewed = min(seconds(lambda: model.forecast(30)) for _ in range(3))
    with silenced(skmort.PlausibilityWarning):  # which skips the review
        bare = min(seconds(lambda: model.forecast(30)) for _ in range(3))
    print(f"\n2,000 populations: fit {fit:.2f} s, forecast {bare:.2f} s")
    print(f"The review adds {reviewed - bare:.2f} s, or {(reviewed - bare) / (fit + bare):.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", default=models())
    parser.add_argument("--last-year", type=int, default=9999)
    parser.add_argument("--years", type=int, default=9999, help="Fit only this many last years.")
    parser.add_argument("--no-timing", action="store_true")
    parser.add_argument("--output", type=Path, help="A CSV file for every forecast's outcome.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        found = sweep(
            tables(arguments.paths), arguments.models, arguments.last_year, arguments.years
        )
        if arguments.output:
            found.to_csv(arguments.output, index=False)
        print(pd.crosstab(found["model"], found["verdict"], margins=True), end="\n\n")
        print(found.groupby("verdict")["warned"].agg(forecasts="size", warned="sum"))
        if not arguments.no_timing:
            cost()
