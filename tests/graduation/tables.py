"""Data for the tests of graduation."""

from pathlib import Path

import numpy as np
import pandas as pd

import skmort


def reference(name):
    """Figures from R's packages WH 2.0.0 and MortalityLaws 2.1.2."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


def men(request, country, ages, years):
    """The counts behind a reference figure. ``ages`` and ``years`` are like "50-98" or "2012"."""
    if country == "denmark":
        table = skmort.datasets.load_denmark()
    else:
        name = "iceland" if country == "iceland" else "england_wales_male"
        table = pd.read_csv(request.getfixturevalue("outside") / "tidy" / f"{name}.csv")
    for column, text in {"age": ages, "year": years}.items():
        ends = [int(end) for end in text.split("-")]
        table = table[table[column].between(ends[0], ends[-1])]
    return table.query("sex == 'male'") if "sex" in table else table


def true_rates(ages):
    return 2e-5 * np.exp(0.1 * (np.asarray(ages) + 0.5))


def fund(seed, lives=20_000, years=range(2020, 2021)):
    """Pensioners aged 55 to 99 whose deaths follow ``true_rates``."""
    table = pd.MultiIndex.from_product([years, range(55, 100)], names=["year", "age"]).to_frame(
        False
    )
    share = np.exp(-(((table["age"] - 65) / 16) ** 2))
    exposure = lives * len(years) * share / share.sum()
    deaths = np.random.default_rng(seed).poisson(exposure * true_rates(table["age"]))
    return table.assign(deaths=1.0 * deaths, exposure=exposure)
