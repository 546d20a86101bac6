"""Find the table in a file: its separator, its header and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median_high

import numpy as np

from ..._atomic import PathLike
from ..._checks import Array
from ..._errors import keyword
from .headers import Column, Match, Vocabulary, compact, is_unit, recognise
from .numbers import GAPS, is_number, tidy
from .source import NOTE, FileError, Source, counted
from .table import Row, Table, check_renames, named_columns

MAX_COLUMNS = 2000
#: The layout is told from about this many rows.
_TOP = 200
_SPACES = " "
_SUMMARY = re.compile(r"((grand |sub)?total|sum|mean|average|合计|总计|平均值?):?")
_RULE = re.compile(r" */?[ \t]*[-=]{4}[-= \t,;]*")
_REMARK = re.compile(r"notes?|comments?|remarks?|备注|")


def read_table(
    path: PathLike,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, Array]:
    """Read any table of numbers and labels, from text or .xlsx.

    Parameters
    ----------
    path : str or path
        A text file or .xlsx workbook.
    encoding : str, optional
        The text encoding. By default it is worked out from the file.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the numbers leave it open.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. By default the largest.

    Returns
    -------
    dict
        From header to column, in the file's order and units. A column that is mostly numbers is
        of floats, with NaN for gaps, and any other is of strings. A column without a header of
        its own is named by its number, from '1'.

    Raises
    ------
    FileError
        If the file cannot be read as it stands. The message names the place and the cure.
    """
    table = find_table(Source(path, encoding=encoding, decimal=decimal, sheet=sheet), {})
    found: dict[str, Array] = {}
    for column in table.columns:
        match = Match(column, "", "")
        sample = [cells[column.index] for _, cells in table.rows if column.index < len(cells)]
        filled = [cell for cell in sample[:1000] if tidy(cell) not in GAPS]
        if not column.title and not any(sample):
            continue
        name = column.title if column.title not in ("", *found) else str(column.index + 1)
        numeric = 2 * sum(map(is_number, filled)) >= len(filled)
        found[name] = table.numbers(match) if numeric else np.array(table.text(match))
    return found


def find_table(
    source: Source, vocabulary: Vocabulary, is_known: Callable[[Table], bool] | None = None
) -> Table:
    """The table under the row that names most of the vocabulary, or that looks like a header.

    A file that fails ``is_known`` is not blamed for rows that are ragged or seem cut off: it is
    likely whole, and in some other format.
    """
    separator = _separator(source.lines)
    rows = list(_rows(source, separator))
    numeric = [row for row in rows[: 2 * _TOP] if _n_numbers(row.cells)]
    if not numeric:
        raise source.error("there are no rows of numbers: export or copy the file again")
    width = Counter(_width(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    if max(len(row.cells) for row in rows) > MAX_COLUMNS:
        raise source.error(f"the table is over the limit of {MAX_COLUMNS:,} columns: split it")
    typical = median_high(_n_numbers(row.cells) for row in numeric)
    start = next(i for i, row in enumerate(rows) if 2 * _n_numbers(row.cells) > typical)
    header = _named_header(source, rows[: start + _TOP], start, vocabulary)
    if header is None:
        header = _likely_header(rows[: start + 1], width, separator)
    if header is None:
        titles = [""] * width
        columns, above, body = named_columns(source, titles), rows[:start], rows[start:]
    else:
        titles, above, body = rows[header].cells, rows[:header], rows[header + 1 :]
        columns, body = _with_neighbours(named_columns(source, titles), above, body)
    check_renames(source, titles)
    lost = [row for row in above if _n_numbers(row.cells) == typical == _width(row.cells) > 1]
    try:
        check_last_words(source)
        kept = _data_rows(source, body, titles, lost, keeps_labels=not vocabulary)
        check_end(source, kept)
        _check_widths(source, kept, columns, separator)
    except FileError:
        if not body or not is_known or is_known(Table(source, columns, body, vocabulary)):
            raise
        raise source.error(
            "the format is not one that is read, and no row has known headers: export the data "
            f"as a plain table, and name its columns with {keyword('columns')}"
        ) from None
    return Table(source, columns, kept, vocabulary)


def check_end(source: Source, rows: list[Row]) -> None:
    """Notice a file that stops within its last row."""
    if len(rows) < 2 or rows[-1].line != len(source.lines):
        return
    line, last = rows[-1]
    before = [row.cells for row in rows[-200:-1]]
    lacks_last = not last[-1] and all(last[-2:-1]) and all(cells[-1] for cells in before)
    if len(last) < min(map(len, before)) or lacks_last:
        raise cut_off(source, "the last row is incomplete", line)
    decimals = [len(re.split("[.,]", cells[-1] + ".")[1]) for cells in (*before, last)]
    if len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
        if len(before) >= 15:
            raise cut_off(source, "the last number is shorter than those above it", line)
        source.warn(f"the last number, on line {line}, is short: the file may be cut off")


def check_count(source: Source, rows: list[Row], stated: int, what: str) -> None:
    """Compare rows that start with their own number to the count that the heading states."""
    if not rows:
        raise cut_off(source, f"it has no {what}")
    if len(rows) < stated:
        shortfall = f"it has {len(rows):,} of its {stated:,} {what}"
        if rows[-1].cells[0] == str(len(rows)):
            raise cut_off(source, shortfall)
        source.warn(f"{shortfall}; the others seem to have been deleted")


def check_last_words(source: Source) -> None:
    """Notice a file that stops within the words that start its rows."""
    *_, before, last = ["", *source.lines]
    if last.strip(",;\t ") and not re.search(r"\d", last) and before.startswith(last):
        raise cut_off(source, "the last row is incomplete", len(source.lines))


def cut_off(source: Source, sign: str, line: int | None = None) -> FileError:
    """The error for a file that ends too soon."""
    cure = "copy it again" + (", or end the line if it is whole" if line else "")
    return source.error(f"the file is cut off, as {sign}: {cure}", line)


def _separator(lines: list[str]) -> str:
    """The separator that brings out the numbers in the rows."""
    sample = [line for line in lines if not line.startswith("#")][: 2 * _TOP]
    sample = [line[:2000] for line in sample if re.search(r"\d", line)][-30:]
    scores = {
        separator: sum(_n_numbers(_split(line, separator)) for line in sample)
        for separator in (_SPACES, "\t", ";", "|", ",", "\uff0c")
        if separator == _SPACES or 2 * sum(separator in line for line in sample) >= len(sample)
    }
    # Tabs and semicolons are seldom there by chance, but labels may hold numbers between spaces.
    for separator in "\t;":
        if 2 * scores.get(separator, -1) >= max(scores.values()):
            return separator
    if any(re.search("[,|\uff0c] ", line) for line in sample) and len(scores) > 1:
        scores[_SPACES] -= 1  # A separator before a space leaves as many numbers.
    return max(scores, key=lambda separator: scores[separator])


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        # A spreadsheet that took the line for one cell may have quoted it, and added empty ones.
        line = re.sub(r'^"([^"]*)"$', r"\1", line.rstrip(",; \t"))
        # A unit in brackets belongs to the word before it.
        words = re.findall(r'"[^"]*"|[^ \t\u3000]+(?: [(\[][^()\[\]]{0,20}[)\]])?', line)
        return [word.strip('"').strip() for word in words]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _rows(source: Source, separator: str) -> Iterator[Row]:
    """Every row that is not empty. A quoted cell may run over several lines."""
    lines, index = source.lines, 0
    while index < len(lines):
        first, line = index, lines[index]
        index += 1
        if line.count('"') % 2 and re.search(f'(^|[{separator}]) ?"[^"]*$', line):
            closing = (i for i in range(index, min(index + 10, len(lines))) if '"' in lines[i])
            last = next(closing, None)
            if last is not None and re.match(f'[^"]*"($|[{separator}])', lines[last]):
                line, index = " ".join(lines[first : last + 1])[:100_000], last + 1
        if NOTE.fullmatch(line) or _RULE.fullmatch(line):
            continue
        if re.match(r" */\s*[^\W\d]", line):
            # Geosoft's XYZ files put their headers in a comment, separated in any way.
            line = line.strip(" \t/")
            line = line.replace(",", " ") if separator in " \t" else line
            if _n_numbers(_split(line, _SPACES)):
                continue
        # People type spaces in files that programs wrote otherwise.
        cells = _split(line, separator if separator in line else _SPACES)
        if cells[:1] == ["#"] and separator in " \t" and line.lstrip().startswith("# "):
            cells = [f"# {cells[1]}", *cells[2:]] if len(cells) > 1 else []
        if any(cells):
            yield Row(first + 1, cells)


def _n_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells[:100]))


def _width(cells: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _named_header(
    source: Source, rows: list[Row], start: int, vocabulary: Vocabulary
) -> int | None:
    """The row with most headers that the reader knows, if two; of equals, the nearest to start."""
    scores = {}
    for index, (_, cells) in list(enumerate(rows))[max(start - 40, 0) :]:
        if 2 * _n_numbers(cells) >= _width(cells) or all(is_unit(cell) for cell in cells if cell):
            continue
        columns = [column for column in named_columns(source, cells) if cells[column.index]]
        known = sum(recognise(column, vocabulary) is not None for column in columns)
        if known >= 2:
            scores[index] = (known, index <= start, -abs(start - index))
    return max(scores, key=lambda index: scores[index], default=None)


def _likely_header(rows: list[Row], width: int, separator: str) -> int | None:
    """The row above the last of ``rows``, units apart, if it is as wide and is no title."""
    index = len(rows) - 2
    if index > 0 and _is_unit_row(rows[index].cells):
        index -= 1
    for above in range(index, -1, -1):  # The first rows may hold little but a label.
        if _width(rows[above].cells) >= width and not _n_numbers(rows[above].cells):
            is_joined = rows[index].line - rows[above].line == index - above
            index = above if is_joined and separator != _SPACES else index
            break
    if index < 0:
        return None
    line, cells = rows[index]
    stands_apart = len(cells) > width or rows[index + 1].line > line + 1
    is_title = cells[0].endswith(":") or (separator == _SPACES and stands_apart)
    return index if _width(cells) >= width and not is_title else None


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if tidy(cell) not in GAPS]
    n_units = sum(is_unit(cell) or cell[0] in "([" for cell in filled)
    return not _n_numbers(cells) and 2 * n_units >= len(filled)


def _with_neighbours(
    columns: list[Column], above: list[Row], body: list[Row]
) -> tuple[list[Column], list[Row]]:
    """Give the columns the names in the row above the header and the units in the row below."""
    for column, name in zip(columns, above[-1].cells if above else (), strict=False):
        columns[column.index] = replace(column, above=name)
    is_label = bool(body) and set() < _filled(body[0].cells) <= _label_columns(body[:_TOP])
    if body and _is_unit_row(body[0].cells) and not is_label:
        for column, unit in zip(columns, body[0].cells, strict=False):
            if tidy(unit) not in GAPS:
                columns[column.index] = replace(column, below=unit)
        body = body[1:]
    return columns, body


def _data_rows(
    source: Source, body: list[Row], titles: list[str], lost: list[Row], *, keeps_labels: bool
) -> list[Row]:
    """The rows with numbers. Others, but for repeats of the header, are counted aloud."""
    rows = []
    labels = _label_columns(body[:_TOP]) if keeps_labels else set()
    for row in body:
        first = row.cells[0]
        is_comment = first.startswith(("#", "//")) and not re.fullmatch(r"#[\w/]+[!?]?", first)
        starts_line = first.casefold() in ("line", "tie") and len(row.cells) <= 2
        is_summary = _SUMMARY.fullmatch(next(filter(None, row.cells)).casefold())
        is_data = any(map(is_number, row.cells)) or _is_label_row(source, row, titles, labels)
        if is_data and not (is_comment or starts_line or is_summary):
            rows.append(row)
        elif row.cells != titles and not starts_line:
            if sorted(row.cells) == sorted(titles):
                raise source.error("the columns change order here: split the file", row.line)
            lost.append(row)
    if not rows:
        raise source.error("there are no rows under the header: export or copy the file again")
    if lost:
        source.warn(
            f"dropped {counted(len(lost), 'row')} of notes or totals, or outside the table "
            f"(first on line {lost[0].line})"
        )
    return rows


def _filled(cells: list[str]) -> set[int]:
    return {index for index, cell in enumerate(cells) if tidy(cell) not in GAPS}


def _label_columns(rows: list[Row]) -> set[int]:
    """The columns in which rows of numbers have words."""
    numeric = (cells for _, cells in rows if _n_numbers(cells))
    return {index for cells in numeric for index in _filled(cells) if not is_number(cells[index])}


def _is_label_row(source: Source, row: Row, titles: list[str], labels: set[int]) -> bool:
    """Whether a row without numbers has all its cells, and words only where the others have."""
    is_whole = len(row.cells) == len(titles) or source.is_workbook
    return is_whole and row.cells != titles and set() < _filled(row.cells) <= labels


def _check_widths(source: Source, rows: list[Row], columns: list[Column], separator: str) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    needed = len(columns)
    while needed and _REMARK.fullmatch(compact(columns[needed - 1].title)):
        needed -= 1
    has_remarks = any(column.title for column in columns[needed:])
    needed = needed or len(columns)
    for line, cells in rows:
        surplus = cells[len(columns) :]
        too_many = any(map(is_number, surplus)) and not (
            has_remarks and not is_number(cells[len(columns) - 1])
        )
        if too_many or (separator == _SPACES and len(cells) < needed):
            cure = (
                "separate the columns with tabs or commas, or fill the gaps with NaN"
                if separator == _SPACES
                else f"look for a stray {separator!r}, or a missing header"
            )
            raise source.error(
                f"the row has {counted(_width(cells), 'cell')} for {len(columns)} columns: {cure}",
                line,
            )
