"""From the file of members to lives of the mortality's populations."""

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort._typing import Bools, Floats, Ints
from skmort.cli.commands.value._basis import Basis
from skmort.cli.commands.value._members import MemberFile
from skmort.lifetables._lives import ISSUE_AGE
from skmort.tables._closure import THIN_AGE
from skmort.valuation._scheme import Members
from skmort.valuation._survival import OLDEST

_OTHER_SEX = {"female": "male", "male": "female", "total": "total", "": ""}
_ULTIMATE = "ultimate"


def members_of(file: MemberFile, basis: Basis, day_first: bool | None) -> tuple[Members, Ints]:
    """The members as they are valued, and their own ages, which may lie in an open group."""
    age, partner_age = (file.ages(who, basis.date, day_first) for who in ("", "partner_"))
    amount, start, share = map(file.numbers, ("amount", "start_age", "partner_share"))
    file.refuse(np.isnan(age), "there is no age or date of birth.")
    file.refuse(~(amount >= 0), "the amount must be a number of at least 0.", "amount")
    file.refuse(
        (start < 0) | (start > OLDEST), f"a starting age lies from 0 to {OLDEST}.", "start_age"
    )
    file.refuse(
        (share < 0) | (share > 1), "a share lies from 0 to 1: 0.5 for half.", "partner_share"
    )
    file.refuse(
        (share > 0) & np.isnan(partner_age),
        "the partner has a share but no age. Give the age, or a share of 0.",
    )
    file.refuse(
        np.isnan(share) & ~np.isnan(partner_age),
        "the partner has an age but no partner_share. Give one, or 0 for no pension.",
    )
    has_partner, everyone = share > 0, np.ones(len(age), dtype=bool)
    labels = _labels(file, basis)
    population = _populations(file, basis, labels, everyone, "member")
    partners = _populations(file, basis, _partners(file, basis, labels), has_partner, "partner")
    members = Members(
        population,
        _on_the_grid(file, basis, age, population, everyone, "age"),
        amount,
        np.fmax(np.floor(start + 0.5) - age, 0).astype(int),
        partners,
        _on_the_grid(file, basis, partner_age, partners, has_partner, "partner_age"),
        np.nan_to_num(share),
    )
    return members, age.astype(int)


def _known_labels(basis: Basis) -> pd.DataFrame:
    return pd.DataFrame(list(basis.populations.labels), columns=list(basis.populations.columns))


def _labels(file: MemberFile, basis: Basis) -> pd.DataFrame:
    """Each member's label in every population column of the mortality."""
    known, labels = _known_labels(basis), pd.DataFrame(index=file.cells.index)
    sexes = file.sexes("sex")
    if set(known.get("sex", ["total"])) == {"total"}:
        known = known.drop(columns="sex", errors="ignore")
        if sexes.nunique() > 1:
            warn("The mortality does not tell the sexes apart, so both get the same rates.")
    for column, values in known.items():
        if column in file.headers:
            labels[column] = sexes if column == "sex" else file.texts(str(column))
        elif column == ISSUE_AGE and _ULTIMATE in values.to_numpy():
            warn(f"{file.name} has no {ISSUE_AGE} column, so all get the ultimate rates.")
            labels[column] = _ULTIMATE
        elif values.nunique() > 1:
            raise ValueError(
                f"The mortality differs by {column} ({listing(values.unique())}), so {file.name} "
                f"needs that column. Add it, or name it with --member-column 'HEADER={column}'."
            )
        elif column == "sex":
            labels[column] = values.iloc[0]
    return labels


def _partners(file: MemberFile, basis: Basis, labels: pd.DataFrame) -> pd.DataFrame:
    """A partner has the member's labels, but the other sex unless told, and no select rates."""
    labels = labels.copy()
    if "sex" in labels:
        told = file.sexes("partner_sex")
        labels["sex"] = told.where(told != "", labels["sex"].map(_OTHER_SEX))
    if ISSUE_AGE in labels and _ULTIMATE in _known_labels(basis)[ISSUE_AGE].to_numpy():
        labels[ISSUE_AGE] = _ULTIMATE
    return labels


def _populations(
    file: MemberFile, basis: Basis, labels: pd.DataFrame, needed: Bools, who: str
) -> Ints:
    if labels.columns.empty:
        return np.zeros(len(labels), dtype=int)
    known = pd.MultiIndex.from_frame(_known_labels(basis)[list(labels)].astype(str))
    numbers = known.get_indexer(pd.MultiIndex.from_frame(labels))
    if (lacking := needed & (numbers < 0)).any():
        file.refuse(
            lacking,
            f"the {who}'s {' / '.join(labels)} is {' / '.join(labels[lacking].iloc[0])!r}, but the "
            f"mortality has only {listing(map(' / '.join, known))}.",
        )
    return np.maximum(numbers, 0)


def _on_the_grid(
    file: MemberFile, basis: Basis, given: Floats, population: Ints, needed: Bools, meaning: str
) -> Ints:
    """Those in an open group that few reach have its rate for life, whatever their age."""
    ages, who = np.nan_to_num(given).astype(int), meaning.replace("_", "'s ")
    for number in np.unique(population[needed]):
        grid, rows = basis.grids[number], needed & (population == number)
        if grid.is_open and grid.ages[-1] >= THIN_AGE:
            ages[rows] = np.minimum(ages[rows], grid.ages[-1])
        file.refuse(
            rows & (ages < grid.ages[0]),
            f"the {who} is below the mortality's first, {grid.ages[0]}.",
            meaning,
        )
        file.refuse(
            rows & (ages > grid.ages[-1]),
            f"the {who} is above the mortality's last, {grid.label(-1)}. Add --tail kannisto.",
            meaning,
        )
        met = grid[(grid.ends > ages[rows].min()) & np.isfinite(grid.widths)]
        if (met.widths > 1).any():
            raise ValueError(
                "Members have single ages, but the mortality has groups. Add --expand auto."
            )
    return ages
