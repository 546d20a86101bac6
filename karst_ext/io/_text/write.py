"""Tables out, for scripts and spreadsheets."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._atomic import PathLike, replacing
from ..._errors import InputError, argument
from .numbers import is_number, tidy

#: Just within the 2**20 rows of an Excel sheet.
_MAX_SHEET_ROWS = 1_048_575


def write_table(path: PathLike, columns: Mapping[str, ArrayLike]) -> None:
    """Write a table as CSV, or by the suffix as tab-separated text (.tsv, .txt) or .xlsx.

    Numbers keep 15 digits, and NaN and None become empty cells. In text files, a label that a
    spreadsheet would run as a formula gets a leading apostrophe, and characters beyond ASCII
    get the byte-order mark by which Excel knows UTF-8. An earlier file stays whole on failure.

    Parameters
    ----------
    path : str or path
        The file. Its folder is made if need be.
    columns : dict of str to array
        From header to a column of numbers or labels. A single value fills its column.
    """
    write_noted_table(path, columns, [])


def write_noted_table(path: PathLike, columns: Mapping[str, Any], notes: Sequence[str]) -> None:
    """Like `write_table`, below some lines of comment."""
    rows = [*([note] for note in notes), [str(header) for header in columns], *table_rows(columns)]
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        _write_workbook(path, rows)
        return
    text = io.StringIO()
    delimiter = "\t" if suffix in (".tsv", ".txt") else ","
    csv.writer(text, delimiter=delimiter).writerows(map(cell_text, row) for row in rows)
    write_text(path, text.getvalue())


def write_text(path: PathLike, text: str) -> None:
    """Write text as it is, atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def cell_text(value: object) -> str:
    """A value as it stands in a text file."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.15g}"
    text = "" if value is None else str(value)
    is_formula = tidy(text).startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if is_formula else text


def table_rows(columns: Mapping[str, Any]) -> Iterable[Sequence[Any]]:
    """The rows of these columns, as plain Python values."""
    arrays = {header: np.asarray(column, dtype=object) for header, column in columns.items()}
    lengths = {len(array) for array in arrays.values() if array.ndim}
    if not arrays or len(lengths) > 1 or any(array.ndim > 1 for array in arrays.values()):
        shapes = {header: array.shape for header, array in arrays.items()}
        raise InputError(
            f"{argument('columns')} must be flat and of one length, not of shapes {shapes}"
        )
    n_rows = max(lengths, default=1)
    cells = []
    for header, array in arrays.items():
        cells.append(
            [v.item() if isinstance(v, np.generic) else v for v in np.broadcast_to(array, n_rows)]
        )
        if any(isinstance(value, complex) for value in cells[-1]):
            raise InputError(f"column {header!r} is complex: write its parts as two columns")
    return zip(*cells, strict=True)


def _write_workbook(path: PathLike, rows: Sequence[Sequence[Any]]) -> None:
    import openpyxl  # Slow to load, and seldom needed.

    if len(rows) > _MAX_SHEET_ROWS:
        raise InputError(f"{len(rows):,} rows do not fit in a workbook: write CSV")
    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for index, value in enumerate(row, 1):
            if isinstance(value, int | float) and math.isfinite(value):
                book.active.cell(line, index, value)
            elif cell_text(value):
                label = re.sub(r"[\x00-\x08\x0b-\x1f]", " ", str(value))
                book.active.cell(line, index, label).data_type = "s"
    with replacing(path) as scratch:
        book.save(scratch)
