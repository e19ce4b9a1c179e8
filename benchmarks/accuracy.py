"""Back-test forecasters on twelve countries of the Human Mortality Database, and on Korea.

python benchmarks/accuracy.py HMD_FOLDER [--korea FOLDER] [--models Auto Plat | all]
                              [--parts eras twenty pandemic korea] [--jobs 2]

HMD_FOLDER holds AUS/Deaths_1x1.txt, AUS/Exposures_1x1.txt and so on. Each fit sees one country,
both sexes, from 1960, at ages 0-89 and 90+. The Korean folder holds korea_abridged_1970_2013.csv
and korea_complete_1970_2023.csv. The parts are:

eras      up to ten years ahead from 1974, 1979, ..., 2014, in all and by origin and country
twenty    twenty years ahead from 1989, 1994 and 1999 (only if it is asked for)
pandemic  data that end in 2020, 2021 or 2022, against the years since
korea     the abridged tables through HP8Expander, ten years ahead from 1999-2003

Ratios are to Lee-Miller's errors. Coverage and score are those of 95% intervals.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

import skmort

# AutoForecaster's constants were chosen on the first group, and those of its intervals also on
# Estonia and Korea.
GROUPS = {
    "development": ["AUS", "CZE", "DNK", "FRATNP", "JPN", "USA"],
    "Estonia": ["EST"],
    "held out": ["CAN", "CHE", "GBR_NP", "ITA", "SWE"],
}
# Each part's origins and horizon.
PARTS = {
    "eras": (range(1974, 2015, 5), 10),
    "twenty": ([1989, 1994, 1999], 20),
    "pandemic": ([2020, 2021, 2022], 10),
    "korea": (range(1999, 2004), 10),
}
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
    "Plat": skmort.Plat(),
    "GAPC-2": skmort.GAPC(("free", "free")),
    "Functional": skmort.FunctionalModel(),
    "Compositional": skmort.CompositionalModel(),
}
MODELS |= {
    f"Calibrated{name}": skmort.CalibratedForecaster(MODELS[name])
    for name in ("LeeCarter", "PoissonLeeCarter", "SkewKappa")
}
QUANTITIES = ["log_mx", "e0", "e65"]


def read_country(folder):
    table = skmort.read_table(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt")
    return skmort.abridge(table.query("year >= 1960 and sex != 'total'"), range(91))


def tables_of(part, panel, korea):
    if part == "korea":
        return {"KOR": pd.read_csv(korea / "korea_abridged_1970_2013.csv")}
    if part == "pandemic" and korea:
        return panel | {"KOR": pd.read_csv(korea / "korea_complete_1970_2023.csv")}
    return panel


def forecast_scores(model, tables, part, level, n_jobs):
    """One row for each quantity and forecast, that is country, sex and origin."""
    origins, horizon = PARTS[part]
    if part == "korea":
        model = make_pipeline(skmort.HP8Expander(), model)
    scores = {}
    for country, table in tables.items():
        if testable := [origin for origin in origins if origin < table["year"].max()]:
            cv = skmort.BacktestSplit(horizon=horizon, origins=testable)
            result = skmort.backtest(
                {"model": model}, table, cv, n_jobs, on=QUANTITIES, level=level
            )
            if len(result.failures):
                raise RuntimeError(result.failures["error"].iloc[0])
            scores[country] = result.summary(["sex", "origin"]).loc["model"]
    return pd.concat(scores, names=["country"]).reset_index()


def report(scores, by):
    """Plain means over forecasts. ``e0 held`` counts single years instead."""
    keys = [by, "model"]
    means = scores.groupby([*keys, "on"], sort=False).mean(numeric_only=True).unstack("on")
    errors = means["mae"][QUANTITIES]
    e0 = (
        scores.query("on == 'e0'")
        .eval("held = n * coverage_95")
        .groupby(keys)[["held", "n"]]
        .sum(min_count=1)
    )
    columns = [
        errors,
        errors.div(errors.xs(BASELINE, level="model"), level=by).add_suffix(" ratio"),
        means["coverage_95"][QUANTITIES].add_suffix(" coverage"),
        means["interval_score_95"][["log_mx", "e0"]].add_suffix(" score"),
        means["width_95"][["log_mx"]].add_suffix(" width"),
        e0.add_prefix("e0 "),
    ]
    return pd.concat(columns, axis=1).round(3)


def print_part(part, scores):
    groups = {country: group for group, countries in GROUPS.items() for country in countries}
    scores = scores.assign(all="all", group=scores["country"].map(groups))
    cuts = [(scores, "all"), (scores, "origin")]
    if part == "eras":
        cuts.append((scores.query("1989 <= origin <= 2009").assign(all="1989-2009"), "all"))
    if part in ("eras", "twenty"):
        cuts.append((scores, "group"))
    if part != "korea":
        cuts.append((scores, "country"))
    print(f"\n== {part} ==")
    for chosen, by in cuts:
        frame = report(chosen, by)
        # The baseline's own row is of interest in the totals alone.
        print(f"\n{(frame if by == 'all' else frame.drop(BASELINE, level='model')).to_string()}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--korea", type=Path)
    parser.add_argument("--models", nargs="+", choices=[*MODELS, "all"], default=["Auto"])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["eras", "pandemic", "korea"])
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    names = list(MODELS) if "all" in arguments.models else arguments.models
    panel = {
        country: read_country(arguments.folder / country)
        for countries in GROUPS.values()
        for country in countries
    }
    for part in arguments.parts:
        if part == "korea" and not arguments.korea:
            print("\nThe Korean part needs --korea.")
            continue
        tables, scores = tables_of(part, panel, arguments.korea), []
        for name in dict.fromkeys([BASELINE, *names]):
            level = 0.95 if name in names else None  # intervals take most of the time
            try:
                found = forecast_scores(MODELS[name], tables, part, level, arguments.jobs)
                scores.append(found.assign(model=name))
            except RuntimeError as error:
                print(f"{name} failed on a fold and is left out: {error}")
        print_part(part, pd.concat(scores, ignore_index=True))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
