"""Real mortality data that ships with skmort."""

from importlib.resources import files

import pandas as pd

from skmort.tables import as_table

__all__ = ["load_denmark", "load_korea_abridged", "load_usa"]


def load_denmark() -> pd.DataFrame:
    """Danish deaths and exposure, 1974-2012, at ages 0-98 and 99+, by sex.

    The counts belong to Statistics Denmark and are distributed in Debian's r-cran-epi. Exposure
    is the mean of the 1 January populations at each end of the year.

    Examples
    --------
    >>> from skmort.datasets import load_denmark
    >>> load_denmark().shape
    (7800, 6)
    """
    return _load("denmark")


def load_usa() -> pd.DataFrame:
    """United States period ``qx``, 1933-2017, at ages 0-110, by sex.

    From the US Social Security Administration's 2020 Trustees Report, as distributed in econ-ark.
    The oldest ages are that office's extrapolation.
    """
    return _load("usa")


def load_korea_abridged() -> pd.DataFrame:
    """Korean male abridged ``qx`` for 1971, 1993, 1999 and 2001, open at 80, 85, 95 and 100.

    From Statistics Korea, as printed in Table 1 of Kim, Lee and Jung's paper on expanding
    abridged life tables.
    """
    return _load("korea_abridged")


def _load(name: str) -> pd.DataFrame:
    with (files(__name__) / "data" / f"{name}.csv").open("rb") as file:
        return as_table(pd.read_csv(file))
