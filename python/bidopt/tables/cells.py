"""Finding the cells of delimited text.

Cells stay in the file's bytes and are found by array operations, so a column that nobody asks for costs no objects.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bidopt.errors import LimitError

Offsets: TypeAlias = NDArray[np.intp]

MAX_ROWS = 20_000_000
MAX_CELLS = 150_000_000

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_BLOCK = 1 << 18


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of cells in `data`: UTF-8 that ends with a newline, and has quotes in these rows only as RFC 4180 does."""

    data: bytes
    delimiter: str
    breaks: NDArray[np.int32]  # The position of every delimiter and newline that is not inside quotes.
    first: Offsets  # For each row, the index in `breaks` of the newline before it.
    widths: Offsets  # For each row, its number of cells.
    has_quotes: bool

    @property
    def bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    def select(self, rows: Any) -> "Cells":
        return replace(self, first=self.first[rows], widths=self.widths[rows])

    def lines_before(self, row: int) -> int:
        return self.data.count(b"\n", 0, int(self.breaks[self.first[row]]) + 1)

    def spans(self, column: int) -> tuple[Offsets, Offsets]:
        """Where each cell of a column starts, and its length, without its quotes. A row that is too short gives 0."""
        ragged = self.widths.min(initial=column + 1) <= column
        index = self.first + (np.minimum(column, self.widths - 1) if ragged else column)
        starts = self.breaks.take(index).astype(np.intp) + 1
        lengths = self.breaks[1:].take(index) - starts
        if ragged:
            lengths[self.widths <= column] = 0
        if self.has_quotes:
            quoted = (self.bytes.take(starts) == _QUOTE) & (lengths > 0)
            return starts + quoted, lengths - 2 * quoted
        return starts, lengths

    def strings(self, starts: Offsets, lengths: Offsets) -> list[str]:
        """The text of these spans, without surrounding space."""
        result: list[str] = []
        for at in range(0, len(starts), 2048):
            sizes = lengths[at : at + 2048] + 1
            ends = np.cumsum(sizes)
            begins = starts[at : at + 2048]
            if ends[-1] > 4 * _BLOCK:  # An index for each byte would take too much memory.
                pieces = zip(begins.tolist(), sizes.tolist(), strict=True)
                joined = b"\0".join([self.data[start : start + size - 1] for start, size in pieces])
            else:
                gathered = self.bytes.take(np.repeat(begins - (ends - sizes), sizes) + np.arange(ends[-1]))
                gathered[ends - 1] = 0
                joined = gathered[:-1].tobytes()
            result += map(str.strip, joined.decode("utf-8", "replace").replace('""', '"').split("\0"))
        return result

    def extents(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Where each row starts and ends."""
        return self.breaks.take(self.first) + 1, self.breaks.take(self.first + self.widths)


def split(data: bytes, newline: int, delimiter: str, source: str) -> Cells:
    """Find the rows after the newline at `newline`, without the empty ones. The text must end with a newline."""
    if len(data) > MAX_ROWS:
        rows = data.count(b"\n")
        if rows > MAX_ROWS or rows + data.count(delimiter.encode()) > MAX_CELLS:
            raise LimitError(f"{source} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    found = _breaks(data, newline, ord(delimiter))
    if found is None:
        data = data[:newline] + _requoted(data[newline:].decode("utf-8", "replace"), delimiter).encode()
        found = _breaks(data, newline, ord(delimiter))
        assert found is not None
    breaks, newlines = found
    has_quotes = data.find(b'"', newline) >= 0
    return _without_empty_rows(Cells(data, delimiter, breaks, newlines[:-1], np.diff(newlines), has_quotes))


def _breaks(data: bytes, begin: int, delimiter: int) -> tuple[NDArray[np.int32], Offsets] | None:
    """The breaks, and which of them are newlines. None if a quote stands where RFC 4180 has none."""
    text = np.frombuffer(data, np.uint8)
    beside_quote = np.zeros(256, np.bool_)
    beside_quote[[delimiter, _NEWLINE, _QUOTE]] = True
    breaks, newlines, count, inside = [], [], 0, 0
    for start in range(begin, len(text), _BLOCK):
        block = text[start : start + _BLOCK]
        is_break = (block == delimiter) | (block == _NEWLINE)
        if inside or data.find(b'"', start, start + _BLOCK) >= 0:
            is_quote = block == _QUOTE
            quotes = np.flatnonzero(is_quote) + start
            opening, closing = quotes[inside::2], quotes[1 - inside :: 2]
            if not (beside_quote[text[opening - 1]].all() and beside_quote[text[closing + 1]].all()):
                return None
            is_break &= np.logical_xor.accumulate(is_quote) == bool(inside)
            inside = (inside + len(quotes)) % 2
        places = np.flatnonzero(is_break)
        breaks.append((places + start).astype(np.int32))
        newlines.append(np.flatnonzero(block.take(places) == _NEWLINE) + count)
        count += len(places)
    return None if inside else (np.concatenate(breaks), np.concatenate(newlines))


def _requoted(body: str, delimiter: str) -> str:
    """Drop the space around quoted cells, and keep any other quote, as in 27" monitor, as part of its cell."""
    ends = re.escape(delimiter) + r"\n"
    space = "[ ]*" if delimiter == "\t" else r"[ \t]*"
    cell = rf'(?<![^{ends}])(?:{space}("[^"]*(?:""[^"]*)*"){space}(?=[{ends}])|[^{ends}"]*"[^{ends}]*)'
    return re.sub(cell, lambda match: match[1] or quote(match[0]), body)


def quote(cell: str) -> str:
    """A cell as RFC 4180 writes it."""
    return '"' + cell.replace('"', '""') + '"'


def _without_empty_rows(cells: Cells) -> Cells:
    filler = f'{cells.delimiter} \t"\n\xa0'.encode()
    is_filler = np.zeros(256, np.bool_)
    is_filler[list(filler)] = True
    starts, ends = cells.extents()
    empty = starts == ends
    doubtful = np.flatnonzero(~empty & is_filler.take(cells.bytes.take(starts)))
    doubtful = doubtful[is_filler.take(cells.bytes.take(starts[doubtful] + 1))]
    spans = zip(starts[doubtful].tolist(), ends[doubtful].tolist(), strict=True)
    empty[doubtful] = [not cells.data[start:end].strip(filler) for start, end in spans]
    return cells.select(~empty) if empty.any() else cells
