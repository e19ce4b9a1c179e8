"""RelationalForecaster against AutoForecaster, on ten years of a small population's history.

python benchmarks/small_populations.py DATA_FOLDER

DATA_FOLDER/hmd holds a folder for each country, and DATA_FOLDER/regions one for each Australian
region. Errors are of life expectancy at birth, one to ten years ahead. A thinned country is judged
against the whole country, whose rates are the truth behind its deaths.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scale import districts
from threadpoolctl import threadpool_limits

import skmort

REGIONS = ["NT", "TAS", "SA", "NSW"]
NEIGHBOURS = {"DNK": "SWE", "CHE": "FRATNP", "CAN": "USA", "ITA": "FRATNP", "SWE": "GBR_NP"}
ORIGINS, YEARS = range(1989, 2010, 5), 10


def read(folder):
    table = skmort.read_table(*folder.glob("*Deaths_1x1*"), *folder.glob("*Exposures_1x1*"))
    return skmort.abridge(table.query("year >= 1960 and sex != 'total'"), range(91))


def thinned(table, people, rng):
    share = people / table.groupby("year")["exposure"].transform("sum")
    deaths = rng.poisson(table["deaths"] * share)
    return table.assign(deaths=deaths, exposure=table["exposure"] * share)


def scores(table, reference, people=None):
    models = {"Auto": skmort.AutoForecaster(), "Relational": skmort.RelationalForecaster(reference)}
    rng, rows = np.random.default_rng(0), []
    for origin in ORIGINS:
        past = table[table["year"].between(origin - YEARS + 1, origin)]
        past = thinned(past, people, rng) if people else past
        later = table[table["year"].between(origin + 1, origin + YEARS)]
        actual = skmort.life_expectancy(later)
        # What will be observed has sampling noise too.
        limits = skmort.life_expectancy_interval(later)
        sd = ((limits["upper"] - limits["lower"]) / (2 * 1.96)).to_numpy()[:, None]
        for name, model in models.items():
            error = skmort.life_expectancy(model.fit(past).forecast(YEARS)) - actual
            paths = skmort.life_expectancy(model.simulate(YEARS, 500, random_state=0))
            paths = paths.loc[actual.index] + sd * rng.normal(size=(len(actual), 500))
            held = actual.between(*paths.quantile([0.025, 0.975], axis=1).to_numpy())
            rows.append((name, error.abs().mean(), held.mean()))
    means = pd.DataFrame(rows, columns=["model", "error", "held"]).groupby("model").mean()
    return {**means["error"], "held": means["held"]["Relational"]}


def show(title, found):
    frame = pd.DataFrame(found).T
    frame.loc["mean"] = frame.mean()
    print(f"\n{title}\n{frame.eval('ratio = Relational / Auto').round(3)}")


def main(folder):
    australia = read(folder / "hmd" / "AUS")
    show("Regions", {name: scores(read(folder / "regions" / name), australia) for name in REGIONS})
    countries = {name: read(folder / "hmd" / name) for name in {*NEIGHBOURS, *NEIGHBOURS.values()}}
    for people in (20_000, 200_000):
        found = {a: scores(countries[a], countries[b], people) for a, b in NEIGHBOURS.items()}
        show(f"Countries thinned to {people:,} people", found)
    table = districts(250)
    start = time.process_time()
    skmort.RelationalForecaster().fit(table)
    print(f"\n250 areas of {table['year'].nunique()} years: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main(parser.parse_args().folder)
