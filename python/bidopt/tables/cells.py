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
PADDING = 32
"""Zero bytes after the text, so that a window of this width can start at any cell."""

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_BLOCK = 1 << 20


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of cells in `data`: UTF-8 that begins and ends with a newline, and has quotes only as RFC 4180 does."""

    data: bytes
    delimiter: str
    breaks: NDArray[np.int32]  # The position of every delimiter and newline that is not inside quotes.
    first: Offsets  # For each row, the index in `breaks` of the newline before it.
    widths: Offsets  # For each row, its number of cells.

    @property
    def bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    def select(self, rows: Any) -> "Cells":
        return replace(self, first=self.first[rows], widths=self.widths[rows])

    def lines_before(self, row: int) -> int:
        return self.data.count(b"\n", 1, int(self.breaks[self.first[row]]) + 1)

    def spans(self, column: int) -> tuple[Offsets, Offsets]:
        """Where each cell of a column starts, and its length, without its quotes. A row that is too short gives 0."""
        index = self.first + np.minimum(column, self.widths - 1)
        starts = self.breaks[index].astype(np.intp) + 1
        lengths = np.where(self.widths > column, self.breaks[index + 1] - starts, 0)
        quoted = (self.bytes[starts] == _QUOTE) & (lengths > 0)
        return starts + quoted, lengths - 2 * quoted

    def strings(self, starts: Offsets, lengths: Offsets) -> list[str]:
        """The text of these spans, without surrounding space."""
        result: list[str] = []
        for at in range(0, len(starts), 16384):
            sizes = lengths[at : at + 16384] + 1
            ends = np.cumsum(sizes)
            begins = starts[at : at + 16384]
            if ends[-1] > 16 * _BLOCK:  # An index for each byte would take too much memory.
                pieces = zip(begins.tolist(), sizes.tolist(), strict=True)
                joined = b"\0".join([self.data[start : start + size - 1] for start, size in pieces])
            else:
                gathered = self.bytes[np.repeat(begins - (ends - sizes), sizes) + np.arange(ends[-1])]
                gathered[ends - 1] = 0
                joined = gathered[:-1].tobytes()
            result += map(str.strip, joined.decode("utf-8", "replace").replace('""', '"').split("\0"))
        return result

    def extents(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Where each row starts and ends."""
        return self.breaks[self.first] + 1, self.breaks[self.first + self.widths]


def split(body: str, delimiter: str, source: str) -> Cells:
    """Find the rows that are not empty in text whose lines end with "\\n"."""
    data = _framed(body)
    if len(data) > MAX_ROWS:
        rows = data.count(b"\n")
        if rows > MAX_ROWS or rows + data.count(delimiter.encode()) > MAX_CELLS:
            raise LimitError(f"{source} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    breaks = _breaks(data, ord(delimiter))
    if breaks is None:
        data = _framed(_requoted(body + "\n", delimiter))
        breaks = _breaks(data, ord(delimiter))
        assert breaks is not None
    newlines = np.flatnonzero(np.frombuffer(data, np.uint8)[breaks] == _NEWLINE)
    return _without_empty_rows(Cells(data, delimiter, breaks, newlines[:-1], np.diff(newlines)))


def _framed(body: str) -> bytes:
    return b"".join((b"\n", body.encode("utf-8", "replace"), b"\n", bytes(PADDING)))


def _breaks(data: bytes, delimiter: int) -> NDArray[np.int32] | None:
    """The delimiters and newlines outside quotes, or None if a quote stands where RFC 4180 has none."""
    text = np.frombuffer(data, np.uint8)
    beside_quote = np.zeros(256, np.bool_)
    beside_quote[[delimiter, _NEWLINE, _QUOTE]] = True
    found, inside = [], 0
    for start in range(0, len(text), _BLOCK):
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
        found.append(np.flatnonzero(is_break).astype(np.int32) + np.int32(start))
    return None if inside else np.concatenate(found)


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
    doubtful = np.flatnonzero(~empty & is_filler[cells.bytes[starts]] & is_filler[cells.bytes[starts + 1]])
    spans = zip(starts[doubtful].tolist(), ends[doubtful].tolist(), strict=True)
    empty[doubtful] = [not cells.data[start:end].strip(filler) for start, end in spans]
    return cells.select(~empty)
