"""Populations that are fitted together."""

from collections.abc import Sequence
from itertools import compress

from skmort._validation import check_choice
from skmort.tables._populations import Populations, adds_up
from skmort.tables._surface import Surface


def pooled_groups(populations: Populations, pool: str | Sequence[str] | None) -> list[list[int]]:
    """The populations that differ only in the columns ``pool``; None means all columns."""
    columns = populations.columns if pool is None else [pool] if isinstance(pool, str) else pool
    for column in columns:
        check_choice("Each column of pool", column, populations.columns)
    return populations.groups(columns)


def without_totals(group: list[Surface]) -> list[Surface]:
    return list(compress(group, adds_up([surface.label for surface in group])))


def check_same_grid(group: list[Surface], model: str) -> None:
    first = group[0]
    for other in group[1:]:
        if not other.grid.same_groups(first.grid):
            raise ValueError(
                f"{model} needs one age grid for the populations that it fits together, but "
                f"{first.name} has {len(first.grid)} groups up to {first.grid.label(-1)} and "
                f"{other.name} has {len(other.grid)} up to {other.grid.label(-1)}. Use abridge, "
                "or a tail with a fixed last age such as KannistoTail."
            )
