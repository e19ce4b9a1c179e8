"""Judging forecasts by how they would have done."""

from skmort.model_selection._backtest import backtest
from skmort.model_selection._split import BacktestSplit

__all__ = ["BacktestSplit", "backtest"]
