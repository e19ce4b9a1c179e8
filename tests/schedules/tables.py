"""Tables with known answers, for the tests of expanders and tails."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

HP8 = {"A": 6e-4, "B": 0.02, "C": 0.11, "D": 7e-4, "E": 9.0, "F": 21.0, "G": 4e-5, "H": 1.1}


def hp8_qx(ages, A, B, C, D, E, F, G, H):
    ages = np.asarray(ages, dtype=float)
    hump = np.where(ages > 0, D * np.exp(-E * np.log(np.maximum(ages, 1) / F) ** 2), 0)
    odds = A ** ((ages + B) ** C) + hump + G * H**ages
    return odds / (1 + odds)


def closed_at_end(qx, first=0):
    """Single ages with these q, and then an open group."""
    return pd.DataFrame({"age": first + np.arange(len(qx) + 1), "qx": np.append(qx, 1)})


def as_rates(counts):
    mx = counts["deaths"] / counts["exposure"].where(counts["exposure"] > 0)
    return counts.assign(mx=mx).drop(columns=["deaths", "exposure"])


@st.composite
def noisy_tables(draw, outcome, last=100):
    """Two years of both sexes at single ages: Poisson deaths around a Heligman-Pollard curve."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, parts = draw(st.sampled_from([3e4, 1e6])), []
    for sex in ("female", "male"):
        for year in (2000, 2001):
            varied = {"A": draw(st.floats(3e-4, 0.02)), "H": draw(st.floats(1.095, 1.105))}
            qx = hp8_qx(np.arange(last + 1), **HP8 | varied)
            exposure = size * np.cumprod(1 - qx) * rng.uniform(0.8, 1.2, len(qx))
            deaths = rng.poisson(exposure * qx / (1 - qx / 2)).astype(float)
            mx = np.minimum(deaths / exposure, 1.5)
            columns = {
                "deaths": {"deaths": deaths, "exposure": exposure},
                "mx": {"mx": mx},
                "qx": {"qx": np.append((mx / (1 + mx / 2))[:-1], 1)},
            }[outcome]
            keys = {"year": year, "age": np.arange(last + 1), "width": [1] * last + [np.inf]}
            parts.append(pd.DataFrame(keys | {"sex": sex} | columns))
    return pd.concat(parts, ignore_index=True)
