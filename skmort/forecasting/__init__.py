"""Estimators that forecast mortality: one folder or file for each family of models."""

import skmort


def __getattr__(name: str) -> object:
    """The forecasters, each loaded on first use, so that one family does not import the others."""
    if not any(name in names for home, names in skmort._HOMES.items() if "forecasting" in home):
        raise AttributeError(f"module 'skmort.forecasting' has no attribute {name!r}")
    return getattr(skmort, name)
