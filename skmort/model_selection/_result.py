"""What a back-test found."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skmort._validation import check_choice
from skmort.metrics._measures import interval_scores, is_covered

RESERVED = {"model", "origin", "horizon", "on", "observed", "predicted", "crps"}


def _level_name(level: float) -> str:
    return f"{100 * level:g}"


def limit_columns(level: float) -> list[str]:
    """The names of an interval's columns in ``predictions``."""
    return [f"{side}_{_level_name(level)}" for side in ("lower", "upper")]


class BacktestResult:
    """The outcome of :func:`skmort.backtest`.

    Attributes
    ----------
    predictions : DataFrame
        One row per model, origin, quantity (``on``) and cell, with ``observed`` and ``predicted``.
        With levels it also has limits such as ``lower_95`` and ``upper_95``, and ``crps``.
    failures : DataFrame
        The ``model``, ``origin`` and ``error`` of each fold that failed.
    implausible : DataFrame
        The ``model`` and ``origin`` of each fold whose forecast failed the plausibility review.
    """

    def __init__(
        self,
        predictions: pd.DataFrame,
        failures: pd.DataFrame,
        implausible: pd.DataFrame,
        models: list[str],
        population: tuple[str, ...],
        levels: list[float],
    ) -> None:
        self.predictions = predictions
        self.failures = failures
        self.implausible = implausible
        self._models = models
        self._population = population
        self._levels = levels

    def __repr__(self) -> str:
        return repr(self.summary())

    def summary(self, by: str | Sequence[str] = "model", *, common: bool = False) -> pd.DataFrame:
        """Errors for each model and quantity.

        Parameters
        ----------
        by : str or list of str, default="model"
            What else to split by: "horizon", "age", "year", "origin", "population" or one of the
            population columns.
        common : bool, default=False
            A model that failed on some folds has NaN errors, as an average of the rest could
            flatter it. ``common=True`` instead compares all models on the folds that none failed,
            leaving aside a model that failed on every fold.

        Returns
        -------
        DataFrame
            ``n``, ``me``, ``mae``, ``mape``, ``sse``, and the model's numbers of ``failed`` and
            ``implausible`` folds. With levels also ``coverage_95``, ``width_95``,
            ``interval_score_95`` and ``crps``. The index has a level ``on`` where several
            quantities were compared.
        """
        keys, rows = self._keys(by), self.predictions
        if common:
            # A model that never ran would leave the others no fold to be compared on.
            partial = self.failures[self.failures["model"].isin(rows["model"])]
            rows = rows[~rows["origin"].isin(partial["origin"])]
        if rows.empty:
            keys = ["model"]
        errors = self._errors(rows)
        groups = errors.groupby([rows[key] for key in keys], observed=True)
        found = groups.mean().assign(sse=groups["sse"].sum())
        found.insert(0, "n", groups.size())
        frame = self._with_every_model(found.reset_index(), keys)
        for name, folds in (("failed", self.failures), ("implausible", self.implausible)):
            counts = folds["model"].value_counts().reindex(self._models, fill_value=0)
            frame[name] = frame["model"].map(counts)
        if not common:
            frame.loc[frame["failed"] > 0, errors.columns] = np.nan
        return frame.set_index(keys)

    def _keys(self, by: str | Sequence[str]) -> list[str]:
        keys = ["model", "on"] if self.predictions["on"].nunique() > 1 else ["model"]
        choices = ("model", "on", "horizon", "age", "year", "origin", "population")
        for name in [by] if isinstance(by, str) else by:
            check_choice("by", name, (*choices, *self._population))
            keys += self._population if name == "population" else [name]
        return list(dict.fromkeys(keys))

    def _with_every_model(self, found: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """A model that failed everywhere has no rows of its own, and must not vanish."""
        layout = pd.DataFrame({"model": self._models})
        if splits := keys[1:]:
            layout = layout.merge(found[splits].drop_duplicates().sort_values(splits), how="cross")
        return layout.merge(found, on=keys, how="left").fillna({"n": 0}).astype({"n": int})

    def _errors(self, rows: pd.DataFrame) -> pd.DataFrame:
        observed = rows["observed"].to_numpy(float)
        error = rows["predicted"].to_numpy(float) - observed
        errors = {
            "me": error,
            "mae": np.abs(error),
            "mape": np.abs(error / np.where(observed == 0, np.nan, observed)),
            "sse": error**2,
        }
        for level in self._levels:
            name = _level_name(level)
            lower, upper = rows[limit_columns(level)].to_numpy(float).T
            errors[f"coverage_{name}"] = is_covered(observed, lower, upper)
            errors[f"width_{name}"] = upper - lower
            errors[f"interval_score_{name}"] = interval_scores(observed, lower, upper, level)
        if self._levels:
            errors["crps"] = rows["crps"].to_numpy(float)
        return pd.DataFrame(errors, rows.index)
