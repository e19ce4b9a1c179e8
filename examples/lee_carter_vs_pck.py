"""Lee-Carter against PCK, after Park, Kim, Lee and Lee (2005).

    python examples/lee_carter_vs_pck.py [FILE ...]

The files hold deaths and exposure; by default the data are Danish. Both models are fitted on up to
24 years at ages 0-79 and 80+, and tested on the 9 years that follow, the last of the table.
"""

import sys
import warnings

import pandas as pd

import skmort
from skmort.metrics import mean_absolute_error, mean_absolute_percentage_error, mean_error

METRICS = {"ME": mean_error, "MAE": mean_absolute_error, "MAPE": mean_absolute_percentage_error}

warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
table = skmort.read_table(*sys.argv[1:]) if sys.argv[1:] else skmort.datasets.load_denmark()
if "sex" in table and table["sex"].nunique() == 3:
    table = table[table["sex"] != "total"]
table = skmort.abridge(table, sorted(table.loc[table["age"] <= 80, "age"].unique()))
origin = table["year"].max() - 9
train, test = table[table["year"].between(origin - 23, origin)], table[table["year"] > origin]

models = {
    "Lee-Carter": skmort.LeeCarter().fit(train),
    "PCK": skmort.PCKForecaster().fit(train),
    "PCK, linear": skmort.PCKForecaster(extrapolation="linear").fit(train),
}

rows = {}
for sample, part in ("in sample", train), ("out of sample", test):
    for name, model in models.items():
        cells = part.assign(predicted=model.predict(part.drop(columns="deaths"), "deaths"))
        pooled = cells.groupby(["year", "age"])[["deaths", "predicted"]].sum()
        for by, found in ("year, age", pooled), ("year, age, sex", cells):
            rows[sample, by, name] = {
                label: metric(found["deaths"], found["predicted"])
                for label, metric in METRICS.items()
            }
errors = pd.DataFrame.from_dict(rows, orient="index").sort_index()
print(f"Errors in deaths. Fitted on {train['year'].min()}-{origin}; PCK is told the true exposure.")
print(errors.round(3).to_string())
for (sample, by), mae in errors["MAE"].groupby(level=[0, 1]):
    print(f"Lowest MAE {sample}, by {by}: {mae.idxmin()[-1]}")

end = max(2050, origin + 10)
e0 = pd.DataFrame(
    {name: skmort.life_expectancy(model.forecast(end - origin)) for name, model in models.items()}
)
print(f"\nLife expectancy at birth to {end}")
print(e0[(end - e0.index.get_level_values("year")) % 10 == 0].round(1).to_string())
