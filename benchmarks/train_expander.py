"""Rebuild the coefficients of AutoExpander, skmort/expansion/data/shapes.csv.

python benchmarks/train_expander.py HMD_FOLDER

HMD_FOLDER has a folder for each of COUNTRIES, with Deaths_1x1.txt and Exposures_1x1.txt from the
Human Mortality Database. France and Korea are not among them, so they remain a test.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import skmort

COUNTRIES = ["AUS", "CAN", "CHE", "CZE", "DNK", "EST", "GBR_NP", "ITA", "JPN", "SWE", "USA"]
TARGET = Path(__file__).resolve().parents[1] / "skmort" / "expansion" / "data" / "shapes.csv"
CREDIT = f"""\
# The mean log hazard by age, and its principal components, each scaled by its standard deviation.
# Derived from the Human Mortality Database (Max Planck Institute for Demographic Research,
# University of California, Berkeley, and French Institute for Demographic Studies), CC BY 4.0:
# {", ".join(COUNTRIES)}. Written by benchmarks/train_expander.py.
"""

FIRST_YEAR = 1900
POOLED_YEARS = 5  # averages out most noise, and the marks of single birth cohorts
N_COMPONENTS = 24
AGES = np.arange(121)
KANNISTO_AGES = slice(85, 105)
# From age 85 an observed rate and Kannisto's curve weigh the same at this many deaths.
EVEN_DEATHS = 300
# A table with this many deaths at a typical age has half the weight of one without noise.
HALF_WEIGHT_DEATHS = 200
# Old records heap on ages such as 60 and 70. Past the accident hump, a penalty on third
# differences takes that out. Its weight rises from nothing between these ages.
HEAPING_AGES, HEAPING_PENALTY = (20, 28), 30


def read_country(folder: Path) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=skmort.DataWarning):
        return skmort.read_table(*sorted(folder.glob("*s_1x1.txt")))


def curves(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Log hazards for each sex and five years, and the weight of each curve."""
    table = table[(table["year"] >= FIRST_YEAR) & (table["width"] == 1)]
    periods = table.groupby(["sex", table["year"] // POOLED_YEARS, "age"])
    deaths, exposure = (
        periods[name].sum().unstack().reindex(columns=AGES, fill_value=0).to_numpy()
        for name in ("deaths", "exposure")
    )
    mx = (deaths + 0.5) / (exposure + 1)
    logits = logit(np.minimum(mx[:, KANNISTO_AGES], 0.9))
    lines = [
        np.polyfit(AGES[KANNISTO_AGES], values, 1, w=np.sqrt(weights))
        for values, weights in zip(logits, deaths[:, KANNISTO_AGES], strict=True)
    ]
    kannisto = expit([np.polyval(line, AGES) for line in lines])
    trust = np.where(KANNISTO_AGES.start > AGES, 1, deaths / (deaths + EVEN_DEATHS))
    typical_deaths = 1 / np.mean(1 / (deaths[:, :90] + 0.5), axis=1)
    log_hazards = without_heaping(trust * np.log(mx) + (1 - trust) * np.log(kannisto))
    return log_hazards, typical_deaths / (typical_deaths + HALF_WEIGHT_DEATHS)


def without_heaping(log_hazards: np.ndarray) -> np.ndarray:
    differences = np.diff(np.eye(len(AGES)), 3, axis=0)
    weights = np.interp(AGES[:-3], HEAPING_AGES, (0, HEAPING_PENALTY))
    penalty = differences.T @ (weights[:, None] * differences)
    return np.linalg.solve(np.eye(len(AGES)) + penalty, log_hazards.T).T


def shapes(countries: list[tuple[np.ndarray, np.ndarray]]) -> pd.DataFrame:
    """The weighted mean and principal components of the countries' curves."""
    log_hazards, weights = (np.concatenate(part) for part in zip(*countries, strict=True))
    weights = weights / weights.sum()
    mean = weights @ log_hazards
    centred = (log_hazards - mean) * np.sqrt(weights)[:, None]
    _, deviations, vectors = np.linalg.svd(centred, full_matrices=False)
    # A component's sign is arbitrary, so it is fixed for the file to be the same everywhere.
    signs = np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1))
    components = (signs * deviations[:, None] * vectors)[:N_COMPONENTS]
    columns = {"mean": mean} | {f"pc{i}": values for i, values in enumerate(components, start=1)}
    return pd.DataFrame(columns, pd.Index(AGES, name="age")).round(4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hmd_folder", type=Path)
    parser.add_argument("--output", type=Path, default=TARGET)
    arguments = parser.parse_args()
    learned = shapes([curves(read_country(arguments.hmd_folder / name)) for name in COUNTRIES])
    text = CREDIT + learned.to_csv(lineterminator="\n", float_format="%.4f")
    arguments.output.write_text(text, encoding="utf-8")
