"""Draw a fan chart of life expectancy, as forecast.png in the current folder.

python examples/pictures.py [FILE ...]
"""

import sys

from matplotlib.figure import Figure

import skmort
from skmort.plotting import plot_expectancy_fan

files = sys.argv[1:]
table = skmort.read_table(*files) if files else skmort.datasets.load_denmark()
paths = skmort.AutoForecaster().fit(table).simulate(horizon=30, n_paths=2000, random_state=0)

figure = Figure(figsize=(7, 3.6), layout="constrained")
ax = plot_expectancy_fan(paths, int(table["age"].min()), observed=table, ax=figure.subplots())
ax.set_title("Observed and forecast" if files else "Denmark, observed and forecast")
figure.savefig("forecast.png", dpi=100)
print("Wrote forecast.png")
