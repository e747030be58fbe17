"""The keyword table: one row for each keyword, with the parameters of its curve."""

from typing import Any

from bidopt._text import shown
from bidopt.errors import InputError
from bidopt.model.campaign import Campaign, assemble
from bidopt.model.checks import check_count
from bidopt.model.columnar import NUMBER_COLUMNS, REQUIRED, check_column_set, pack_columns
from bidopt.model.rules import Rules
from bidopt.tables import Table, column_key, parse_table

_KEYS = frozenset(map(column_key, ("keyword", *NUMBER_COLUMNS)))
_EXPECTED = "the columns keyword, rate and value, then competition and decay, or ceiling, midpoint and steepness"


def parse_keyword_table(text: str, source: str, decimal: str | None) -> Campaign:
    """Return the campaign of a keyword table, with the default rules."""
    table = parse_table(text, source, _is_header, expected=_EXPECTED, decimal=decimal)
    found = {name: index for name in ("keyword", *NUMBER_COLUMNS) if (index := table.find(name)) is not None}
    try:
        check_column_set(found)
        check_count(len(table))
    except ValueError as error:
        raise type(error)(f"{source}: {error}") from None
    _check_alignment(table, max(found.values()))
    label = found.pop("keyword")
    columns: dict[str, Any] = {name: table.numbers(index, label=label) for name, index in found.items()}
    columns["keyword"] = table.text(label)
    if "\n" in "".join(columns["keyword"]):
        _check_swallowed_rows(table, columns["keyword"])
    rules = Rules.checked()
    return assemble(*pack_columns(columns, rules, table.where), rules)


def _is_header(keys: list[str]) -> bool:
    """Most of a header is enough, so that the error can name the column that it lacks."""
    return len(_KEYS.intersection(keys)) >= len(REQUIRED)


def _check_alignment(table: Table, last_used: int) -> None:
    """A row that stops early may have lost any of its cells, so the others cannot be trusted."""
    short = table.widths <= last_used
    if short.any():
        row = int(short.argmax())
        raise InputError(
            f"{table.where(row)}: the row that begins with {shown(table.cell(row, 0))} has {table.widths[row]} of the "
            f"header's {len(table.header)} cells. Remove it if it is a note, and give blank cells their delimiters"
        )


def _check_swallowed_rows(table: Table, names: list[str]) -> None:
    for row, name in enumerate(names):
        if "\n" in name and max(map(name.count, ",;\t|")) >= len(table.header) - 1:
            raise InputError(f"{table.where(row)}: a quote opens here and takes in the rows after it; close it")
