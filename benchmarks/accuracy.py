"""Back-test every forecaster on twelve countries of the Human Mortality Database.

python benchmarks/accuracy.py HMD_FOLDER [--models Auto RandomWalk] [--jobs 2]

The folder holds AUS/Deaths_1x1.txt, AUS/Exposures_1x1.txt and so on. Each fit sees one country,
both sexes, from 1960, at ages 0-89 and 90+.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import skmort

# AutoForecaster's constants were chosen on the first half alone.
HALVES = {
    "development": ["AUS", "CZE", "DNK", "FRATNP", "JPN", "USA"],
    "held out": ["CAN", "CHE", "EST", "GBR_NP", "ITA", "SWE"],
}
FOLDS = [
    skmort.BacktestSplit(horizon=20, origins=[1989, 1994, 1999]),
    skmort.BacktestSplit(horizon=10, origins=[2004, 2009]),
]
BASELINE = "Lee-Miller"
MODELS = {
    BASELINE: skmort.LeeCarter(adjust="e0", jump_off="observed"),
    "Auto": skmort.AutoForecaster(),
    "LeeCarter": skmort.LeeCarter(),
    "LeeCarter-20": skmort.LeeCarter(adjust="none", window=20),
    "RandomWalk": skmort.RandomWalk(),
    "PoissonLeeCarter": skmort.PoissonLeeCarter(),
    "LiLee": skmort.LiLee(),
    "SkewKappa": skmort.SkewKappaAdjuster(),
    "PCK": skmort.PCKForecaster(),
    "AgePeriodCohort": skmort.AgePeriodCohort(),
    "RenshawHaberman": skmort.RenshawHaberman(),
    "Plat": skmort.Plat(),
    "CairnsBlakeDowd": skmort.CairnsBlakeDowd(),
    "M6": skmort.M6(),
    "M7": skmort.M7(),
}
QUANTITIES = ["log_mx", "e0", "e65"]


def read_country(folder):
    table = skmort.read_table(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt")
    return skmort.abridge(table.query("year >= 1960 and sex != 'total'"), range(91))


def forecast_scores(model, table, n_jobs):
    """One row for each forecast (sex and origin), quantity, length and band of ages."""
    frames = []
    for cv in FOLDS:
        result = skmort.backtest(
            {"model": model}, table, cv, n_jobs, on=QUANTITIES, level=[0.8, 0.95]
        )
        if len(result.failures):
            raise RuntimeError(result.failures["error"].iloc[0])
        cells = result.summary(["sex", "origin", "horizon", "age"]).query("n > 0").reset_index()
        bands = pd.cut(cells["age"], [-1, 24, 64, 200], labels=["0-24", "25-64", "65+"]).astype(str)
        cells = pd.concat([cells.assign(ages="all"), cells.assign(ages=bands)]).drop(
            columns="model"
        )
        for years in {10, cv.horizon}:
            within = cells[cells["horizon"] <= years].assign(years=years)
            frames.append(within.groupby(["years", "on", "ages", "sex", "origin"]).mean())
    return pd.concat(frames)


def report(scores, years):
    means = scores.xs(years, level="years").groupby(["model", "on", "ages"], sort=False).mean()
    whole = means.xs("all", level="ages")
    errors = whole["mae"].unstack(sort=False)[QUANTITIES]
    rates, e0 = (whole.xs(quantity, level="on") for quantity in ("log_mx", "e0"))
    by_age = means.xs("log_mx", level="on")["coverage_95"].unstack(sort=False).add_prefix("95% ")
    intervals = {
        "80%": rates["coverage_80"],
        "width": rates["width_95"],
        "score": rates["interval_score_95"],
        "crps": rates["crps"],
        "95% e0": e0["coverage_95"],
        "e0 score": e0["interval_score_95"],
    }
    ratios = (errors / errors.loc[BASELINE]).add_suffix(" ratio")
    return pd.concat([errors, ratios, by_age, pd.DataFrame(intervals)], axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = {
        name: read_country(arguments.folder / name) for half in HALVES.values() for name in half
    }
    scores = {}
    for name in dict.fromkeys([BASELINE, *arguments.models]):
        try:
            scores |= {
                (name, country): forecast_scores(MODELS[name], table, arguments.jobs)
                for country, table in tables.items()
            }
        except RuntimeError as error:
            print(f"{name} failed on a fold and is left out: {error}")
    scores = pd.concat(scores, names=["model", "country"])
    for title, countries in {"all twelve": list(tables), **HALVES}.items():
        for years in (10, 20):
            chosen = scores[scores.index.get_level_values("country").isin(countries)]
            print(f"\n{title}, {years} years\n{report(chosen, years).round(3).to_string()}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
