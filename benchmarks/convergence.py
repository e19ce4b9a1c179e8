"""Count the fits that converge on ages 55-89 from 1960, for every country and sex.

    python benchmarks/convergence.py HMD_FOLDER

The folder holds one folder per country, with its Deaths_1x1.txt and Exposures_1x1.txt.
"""

import argparse
import time
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

import skmort

MODELS = ["CairnsBlakeDowd", "AgePeriodCohort", "M6", "M7", "Plat", "RenshawHaberman"]


def populations(folder):
    for deaths in sorted(folder.glob("*/*Deaths_1x1.txt")):
        exposures = deaths.with_name(deaths.name.replace("Deaths", "Exposures"))
        with warnings.catch_warnings(action="ignore"):
            table = skmort.read_table(deaths, exposures).query("55 <= age <= 89 and year >= 1960")
        for sex in "female", "male":
            yield f"{deaths.parent.name} {sex}", table[table["sex"] == sex]


def report(name, tables):
    failed, warned, start = [], [], time.process_time()
    for label, table in tables.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = getattr(skmort, name)().fit(table)
            model.forecast(20)
        if not model.converged_.item():
            failed.append(label)
        elif caught:
            warned.append(label)
    seconds = time.process_time() - start
    print(f"{name}: {len(tables) - len(failed)} of {len(tables)} converge, in {seconds:.1f} s")
    for title, labels in ("not converged", failed), ("converged, with a warning", warned):
        if labels:
            print(f"    {title}: {', '.join(labels)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    tables = dict(populations(parser.parse_args().folder))
    with threadpool_limits(1):
        for name in MODELS:
            report(name, tables)


if __name__ == "__main__":
    main()
