"""The cohort models at ages 55-89 from 1960, for every country and sex.

    python benchmarks/convergence.py HMD_FOLDER

The folder holds one folder per country, with its Deaths_1x1.txt and Exposures_1x1.txt. Each model
is fitted up to 2019, to see whether it converges and whether its next fifty years are plausible;
and up to 2009, for the mean absolute error of log rates in the ten years after.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import skmort


def slope(x):
    return x - x.mean()


def parabola(x):
    return slope(x) ** 2 - x.var()


NAMES = ["PoissonLeeCarter", "CairnsBlakeDowd", "AgePeriodCohort", "M6", "M7", "M8", "Plat"]
MODELS = {name: getattr(skmort, name)() for name in NAMES} | {
    "M8, xc=89": skmort.M8(89),
    "M6 with a(x)": skmort.GAPC((1, slope), 1, link="logit"),
    "M7 with a(x)": skmort.GAPC((1, slope, parabola), 1, link="logit"),
    "RenshawHaberman": skmort.RenshawHaberman(),
    "RenshawHaberman, no cohort trend": skmort.RenshawHaberman(cohort_trend=False),
}


def populations(folder):
    for deaths in sorted(folder.glob("*/*Deaths_1x1.txt")):
        exposures = deaths.with_name(deaths.name.replace("Deaths", "Exposures"))
        table = skmort.read_table(deaths, exposures)
        table = table.query("55 <= age <= 89 and 1960 <= year <= 2019")
        if table["year"].min() == 1960:
            yield from (table[table["sex"] == sex] for sex in ("female", "male"))


def outcome(model, table):
    error = -model.fit(table.query("year <= 2009")).score(table.query("year > 2009"))
    checks = set(skmort.diagnose(model.fit(table))["check"])
    return model.converged_.item(), bool(checks), "collapse" in checks, error


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore")
    tables, rows = list(populations(parser.parse_args().folder)), {}
    with threadpool_limits(1):
        for name, model in MODELS.items():
            found = pd.DataFrame(
                [outcome(model, table) for table in tables],
                columns=["converged", "implausible", "collapse", "error"],
            )
            rows[name] = {**found.drop(columns="error").sum(), "error": found["error"].mean()}
    print(f"Of {len(tables)} populations:\n{pd.DataFrame(rows).T.round(3)}")


if __name__ == "__main__":
    main()
