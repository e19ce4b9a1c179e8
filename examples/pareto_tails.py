"""The two Pareto tails with their limiting ages, then the coordination of the sexes.

After Sung and Choi (2016). Usage: python examples/pareto_tails.py [FILE ...]
The files hold single ages to 99. The default is Denmark, whose counts end at 99+.
"""

import sys

import skmort

files = sys.argv[1:]
table = skmort.read_table(*files) if files else skmort.datasets.load_denmark()
keys = ["age"]
if "year" in table:
    table = table[table["year"] > table["year"].max() - 11]  # as many years as the paper pools
    keys = ["year", "age"]
thresholds = (85, min(98, int(table["age"].max()) - 2))


def latest(frame):
    """The rows of the last year."""
    return frame.query(f"year == {table['year'].max()}") if "year" in table else frame


tails = {
    "Gamma kernel and Pareto": skmort.GKDEParetoTail(threshold_range=thresholds),
    "Gompertz and Pareto": skmort.GompertzParetoTail(threshold_range=thresholds),
}
for name, tail in tails.items():
    params = tail.fit(table).params_
    shown = latest(params)[["threshold", "omega", "omega_lower", "omega_upper", "sse"]]
    print(name, shown.round(2).assign(sse=shown["sse"].round(4)).to_string(), sep="\n")
    print(f"Over all schedules, omega runs from {params['omega'].min():.1f}", end=" ")
    print(f"to {params['omega'].max():.1f}, and the SSE adds up to {params['sse'].sum():.4f}.\n")

if "sex" not in table or not {"female", "male"} <= set(table["sex"]):
    print("The table does not have both sexes, so there is nothing to coordinate.")
    sys.exit()

closed = tails["Gamma kernel and Pareto"].transform(table)
coordinator = skmort.SexCoordinator(pool_years=True)
for name, version in {"Before": closed, "After": coordinator.fit_transform(closed)}.items():
    qx = skmort.life_table(version).query("age >= 100").pivot_table("qx", keys, "sex").fillna(1)
    crossed = qx["female"] > qx["male"]
    print(f"{name} coordination, women's q is above men's in {crossed.sum()} of {len(qx)} cells.")
print("", latest(coordinator.params_).round(3).to_string(), sep="\n")
print("", latest(qx).head(15).round(3).to_string(), sep="\n")
