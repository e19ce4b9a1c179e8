"""The distribution of a pension's value at 65, and its 99.5% quantile, under several models.

Usage: python examples/annuity.py [FILE ...]    (by default, the bundled Danish data)
"""

import sys

import pandas as pd

import skmort

AGE, INTEREST = 65, 0.03

table = skmort.read_table(*sys.argv[1:]) if sys.argv[1:] else skmort.datasets.load_denmark()
table = table[(table["age"] >= AGE) & (table["year"] > table["year"].max() - 40)]
# The oldest ages are too thin to model one by one.
table = skmort.abridge(table, [age for age in table["age"].unique() if age <= 99])
horizon = table["age"].max() - AGE + 1

results = {}
for model in (skmort.PoissonLeeCarter(), skmort.PoissonLeeCarter(window=15), skmort.RandomWalk()):
    paths = model.fit(table).simulate(horizon, n_paths=5000, random_state=0)
    values = skmort.annuity(paths, AGE, INTEREST, cohort=True)
    quantile = values.quantile(0.995, axis=1)

    mean = values.mean(axis=1)
    results[repr(model)] = pd.DataFrame(
        {
            "period": skmort.annuity(model.forecast(1), AGE, INTEREST),
            "mean": mean,
            "std": values.std(axis=1),
            "99.5%": quantile,
            "margin %": 100 * (quantile / mean - 1),
        }
    )

print(f"1 a year for life from age {AGE}, paid in advance, at {INTEREST:.0%} interest.")
print("The period value allows for no further improvement; the others follow the cohort.\n")
print(pd.concat(results, names=["model"]).round(2).to_string())
