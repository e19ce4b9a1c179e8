"""Does steering Lee-Carter by skewness help? After Lee, Baek and Kim (2016).

    python examples/skew_kappa.py [FILE ...]

First a grid search over a whole pipeline, on the files' table or else on abridged United States
tables. Then the paper's back-test of skewness on the United States.
"""

import sys
import warnings

import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skmort
from skmort import PoissonLeeCarter, SkewKappaAdjuster

usa = skmort.datasets.load_usa()
table = (
    skmort.read_table(*sys.argv[1:]) if sys.argv[1:] else skmort.abridge(usa.query("year >= 1990"))
)

pipeline = Pipeline(
    [
        ("expand", skmort.SplineExpander()),
        ("tail", skmort.GompertzTail()),
        ("model", SkewKappaAdjuster(PoissonLeeCarter(window=13))),
    ]
)
grid = {
    "model__estimator__order": [(0, 1, 0), (1, 1, 0), (0, 1, 1), (2, 1, 0)],
    "model__alpha": [0, 0.2, 0.4, 0.6, 0.8, 1],
}
cv = skmort.BacktestSplit(n_splits=2, horizon=5, step=3)
search = GridSearchCV(pipeline, grid, cv=cv, scoring=skmort.metrics.make_scorer("mape", on="qx"))
with warnings.catch_warnings(record=True, action="always") as caught:
    search.fit(table)
for message in sorted({str(warning.message) for warning in caught}):
    print("Warning:", message)

results = pd.DataFrame(search.cv_results_["params"]).set_axis(["alpha", "order"], axis=1)
results["mape"] = -search.cv_results_["mean_test_score"]
print("MAPE of q over five-year forecasts")
print(results.pivot(index="order", columns="alpha", values="mape").round(4).to_string())
best = results.loc[results["mape"].idxmin()]
verdict = "helps" if best["alpha"] else "does not help"
print(f"Best: order {best['order']} and alpha {best['alpha']:g}, so the adjustment {verdict} here.")

train, test = usa.query("2001 <= year <= 2007"), usa.query("2008 <= year <= 2010")
tables = {
    "observed": test,
    "Lee-Carter": PoissonLeeCarter().fit(train).forecast(3),
    "skew-kappa": SkewKappaAdjuster().fit(train).forecast(3),
}
skewness = pd.DataFrame(
    {name: skmort.lifetime_moments(t)["skewness"] for name, t in tables.items()}
)
print("\nUnited States: skewness of remaining lifetime at 30, forecast from 2001-2007")
print(skewness.round(4).to_string())
errors = skewness.drop(columns="observed").sub(skewness["observed"], axis=0).abs()
for sex, mae in errors.groupby("sex", observed=True).mean().iterrows():
    print(f"MAE, {sex}: {mae.round(4).to_dict()}; {mae.idxmin()} is closer.")
