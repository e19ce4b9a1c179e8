"""The shapes of log hazards by age, learned from tables of the Human Mortality Database."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from skmort._typing import Floats, Ints


@cache
def learned_shapes() -> Floats:
    """Ages by columns: the mean log hazard, then its principal components."""
    with files(__package__).joinpath("data", "shapes.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#", index_col="age").to_numpy()


def at_ages(shapes: Floats, ages: Ints) -> tuple[Floats, Floats]:
    """The mean and the components. Past the last learned age they stay level."""
    rows = shapes[np.minimum(ages, len(shapes) - 1)]
    return rows[:, 0], rows[:, 1:]
