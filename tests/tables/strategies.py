"""Generated tables with zeros, gaps and several populations."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

GRIDS = [range(60, 91), [0, 1, *range(5, 91, 5)], range(40, 91, 10), [0, 1, 80], [0, 5, 15, 85]]


@st.composite
def count_tables(draw, *, holes=False):
    """Poisson counts over 10 or more years with gaps. ``holes`` leaves some cells unobserved."""
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    ages = np.array(draw(st.sampled_from(GRIDS)))
    years = sorted({*range(2000, 2014)} - draw(st.sets(st.integers(2001, 2009), max_size=4)))
    sexes = draw(st.sampled_from([["male"], ["female", "male"]]))
    regions = draw(st.sampled_from([["north"], ["north", "south"]]))
    size = draw(st.sampled_from([300, 100_000]))
    table = pd.MultiIndex.from_product(
        [regions, sexes, years, ages], names=["region", "sex", "year", "age"]
    ).to_frame(index=False)
    width = table["age"].map(dict(zip(ages, np.diff(ages, append=np.inf), strict=True)))
    middle = table["age"] + width.replace(np.inf, 10) / 2
    mx = (0.001 + np.exp(0.09 * middle - 10)) * np.exp(-0.02 * (table["year"] - 2000))
    exposure = size * random.uniform(0.5, 1.5, len(table))
    deaths = random.poisson(mx * exposure).astype(float)
    if holes:
        deaths[random.random(len(table)) < 0.03] = np.nan
    return table.assign(width=width, deaths=deaths, exposure=exposure)


def shuffled(table):
    """The same rows in another order, under an index that repeats."""
    return table.sample(frac=1, random_state=0).set_axis([7] * len(table))
