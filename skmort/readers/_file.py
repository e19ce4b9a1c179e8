"""From one file to its table: through its format, its office and the general reader."""

from collections.abc import Callable
from dataclasses import replace

from skmort._messages import listing, warn
from skmort._validation import check_choice
from skmort.readers import formats, offices
from skmort.readers._context import Context
from skmort.readers._join import Part, joined
from skmort.readers.general._schedules import Schedules, schedules_of
from skmort.readers.general._stack import stacks
from skmort.readers.grid._block import Block, NotATable
from skmort.readers.grid._sheet import Sheet
from skmort.readers.vocabulary._numbers import is_number
from skmort.readers.vocabulary._titles import mentions

Finish = Callable[[Schedules, Context], Part]
_MOST_NUMBERS_IN_NOTES = 100


def read_file(context: Context, finish: Finish) -> Part:
    """``finish`` makes a table, or a scale, of the file's numbers."""
    try:
        part = _read(context, finish)
        for name, given in (("year", context.year), ("sex", context.sex)):
            if given is not None and (part.table[name] != given).any():
                raise ValueError(
                    f"it gives its own {name} ({listing(part.table[name].unique())}), so "
                    f"{name}={given!r} does not apply. Leave that out, and select rows of the "
                    "result instead."
                )
    except ValueError as error:
        raise ValueError(f"{context.path}: {error}") from None
    for message in dict.fromkeys(context.warnings):
        warn(message)
    return part


def sheets_of(context: Context) -> list[Sheet | Block]:
    return formats.opened(context.contents(), context.path.name, context)


def chosen(sheets: list[Sheet | Block], context: Context) -> list[Sheet | Block]:
    """The sheet that is asked for, or else all. A plain text file has none to choose from."""
    names = [sheet.name for sheet in sheets]
    if context.sheet is None or names == [context.path.name]:
        return sheets
    # A sheet may be called 2020, and nobody counts that far to a position.
    is_name = str(context.sheet) in names and context.sheet not in range(len(names))
    wanted = str(context.sheet) if is_name else context.sheet
    check_choice("sheet", wanted, (*names, *range(len(names))))
    return [sheets[names.index(wanted) if isinstance(wanted, str) else wanted]]


def _read(context: Context, finish: Finish) -> Part:
    failures: list[tuple[str, NotATable]] = []
    blocks, parts = stacks(_blocks(context, failures)), []
    is_one_of_several = context.is_one_of_several or len(blocks) > 1
    while blocks:
        name, size = blocks[0].name, len(blocks[0]) * len(blocks[0].columns)
        own = replace(context, warnings=[], is_one_of_several=is_one_of_several)
        try:
            # Taken off the list, so that the file's bytes are freed before the table is made.
            parts.append(finish(schedules_of(blocks.pop(0), own), own)._replace(name=repr(name)))
            context.warnings.extend(own.warnings)
        except NotATable as error:
            failures.insert(0, (name, error))
            report = context.warn if size > _MOST_NUMBERS_IN_NOTES else context.note
            report(f"the sheet {name!r} is left out: {error}")
        except ValueError as error:
            if not blocks and not parts:
                raise
            raise ValueError(f"in {name!r}, {error} To read one sheet, give sheet=.") from None
    if not parts:
        raise failures[0][1] if failures else NotATable("it holds no table.")
    return _as_one(parts, context)._replace(name=context.path.name)


def _blocks(context: Context, failures: list[tuple[str, NotATable]]) -> list[Block]:
    """The file's tables. Sheets of notes are passed over."""
    book, blocks = sheets_of(context), []
    sheets = [sheet for sheet in book if isinstance(sheet, Sheet)]
    for sheet in chosen(book, context):
        own = replace(context, warnings=[])
        try:
            blocks += [sheet] if isinstance(sheet, Block) else offices.blocks_of(sheet, sheets, own)
            context.warnings.extend(own.warnings)
        except NotATable as error:
            failures.append((sheet.name, error))
            numbers = sum(is_number(cell) for row in getattr(sheet, "head", []) for cell in row)
            report = context.warn if numbers > _MOST_NUMBERS_IN_NOTES else context.note
            report(f"the sheet {sheet.name!r} holds no table, and is passed over.")
    if len(blocks) > 1:
        blocks = [replace(b, is_cohort=b.is_cohort or mentions(b.name, "cohort")) for b in blocks]
    if cohorts := [block.name for block in blocks if block.is_cohort]:
        if len(cohorts) == len(blocks):
            raise ValueError("its years are years of birth. Download the period file instead.")
        context.warn(f"the sheets {listing(map(repr, cohorts))} go by cohort, and are left out.")
    return [block for block in blocks if not block.is_cohort]


def _as_one(parts: list[Part], context: Context) -> Part:
    try:
        return joined(parts, context.notes, context.absent)
    except ValueError as error:
        raise ValueError(
            f"the sheets {listing(part.name for part in parts)} all hold tables, which do not "
            f"join. Choose one, such as sheet={parts[0].name}. ({error})"
        ) from None
