"""HP8 against the spline: abridge known single ages, expand them again, and compare.

Usage: python examples/expanders.py [FILE ...]
The files hold a table of single ages; the default is the United States since 1990.
"""

import sys

import numpy as np
import pandas as pd

import skmort

files = sys.argv[1:]
table = skmort.read_table(*files) if files else skmort.datasets.load_usa().query("year >= 1990")
truth = skmort.life_table(table).query("age < 100 and width == 1 and qx > 0")
if truth["age"].nunique() < 50:
    sys.exit("This study needs a table of single ages to compare with.")
abridged = skmort.abridge(table)
population = truth["sex"] if "sex" in truth else pd.Series("all", truth.index)

expanders = {
    "HP8": skmort.HP8Expander(),
    "HP8, not adjusted": skmort.HP8Expander(adjust=False),
    "spline": skmort.SplineExpander(),
    "spline, not adjusted": skmort.SplineExpander(adjust=False),
}
scores = {}
for name, expander in expanders.items():
    qx = expander.fit(abridged).predict(truth, "qx")
    squared, logs = (qx - truth["qx"]) ** 2, np.abs(np.log(qx / truth["qx"]))
    scores[name] = pd.DataFrame(
        {
            "SSE": squared.groupby(population).sum(),
            "SSE below 30": squared[truth["age"] < 30].groupby(population).sum(),
            "mean absolute log error": logs.groupby(population).mean(),
        }
    )
results = pd.concat(scores, names=["expander"])
print(f"Errors of q at ages {truth['age'].min()}-{truth['age'].max()}, over all schedules\n")
print(results.to_string(float_format="{:.3g}".format), end="\n\n")
for measure, best in results.groupby("expander").sum().idxmin().items():
    print(f"Lowest {measure}: {best}")
