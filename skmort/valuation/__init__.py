"""What benefits that depend on survival are worth, and how wrong that value can be."""

from skmort.valuation._annuity import annuity
from skmort.valuation._capital import longevity_capital
from skmort.valuation._insurance import insurance
from skmort.valuation._joint import joint_annuity
from skmort.valuation._scale import apply_scale, improvement_scale
from skmort.valuation._survival import survival

__all__ = [
    "annuity",
    "apply_scale",
    "improvement_scale",
    "insurance",
    "joint_annuity",
    "longevity_capital",
    "survival",
]
