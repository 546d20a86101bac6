"""The one place where a file becomes lines of text, however it was saved."""

import codecs
import io
import re
import sys
import threading
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from ..._atomic import PathLike
from ..._errors import InputError, InputWarning, argument, keyword
from . import foreign

MAX_BYTES = 100 * 2**20
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 100_000
MAX_WORKBOOK_CELLS = 5_000_000
#: A file's heading is sought within so many lines.
_TOP_LINES = 20
#: Two threads inside `warnings.catch_warnings` at once would leave a filter behind.
_FILTERING = threading.Lock()

#: From a file's header, or column number counted from 1, to a header that the reader knows;
#: or such headers for all columns in order.
Columns = Mapping[Any, str] | Sequence[str]

#: A comment that carries numbers, such as ``# frequency: 0.125``.
NOTE = re.compile(r'"?# ?([a-z ]+): ([-+.\de ]++)(?:Hz)?"?[,;\s]*')
#: The comment that names a coordinate system.
_CRS_NOTE = re.compile(r'(?:# ?crs: (.*?)|"# ?crs: (.*)")[,;\s]*')

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp1252", "cp1250", "cp1251"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = re.compile("[\x00\x1a\ufdd0\ufdd1\ufeff\u200b]")
#: A no-break space that does not group thousands.
_HARD_SPACE = re.compile(r"[\xa0\u202f](?:(?<!\d.)|(?!\d{3}(?!\d)))")
_PACKAGE = str(Path(__file__).parents[1])


class FileError(InputError):
    """A file cannot be read as it stands. The message names the place, the cause and the cure.

    Parameters
    ----------
    message : str, optional
        What is wrong, where, and how to mend it.
    path : pathlib.Path, optional
        The file that it is about.
    """


class Source:
    """A text file or one sheet of a workbook as lines, with the user's options for reading it.

    A workbook's cells are joined by tabs, so that every format can also come as a workbook.
    ``binary`` may turn an instrument's own bytes into text, and gives None for any others.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        columns: Columns | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | int | None = None,
        binary: Callable[["Source", bytes], str | None] | None = None,
    ) -> None:
        if not isinstance(path, str) and not hasattr(path, "__fspath__"):
            raise InputError(
                f"{argument('path')} must be the name of a file, not {type(path).__name__}"
            )
        if decimal not in (None, ".", ","):
            raise InputError(f"{argument('decimal')} must be '.' or ',', not {decimal!r}")
        if isinstance(columns, str):
            raise InputError(
                f"{argument('columns')} must be a dictionary or a list of headers, not one string"
            )
        self.path = Path(path)
        self.decimal, self._encoding = decimal, encoding
        self.renames: Mapping[Any, str] = (
            columns if isinstance(columns, Mapping) else dict(enumerate(columns or (), 1))
        )
        #: The code page, where nothing in the file says which it is.
        self.guessed_encoding: str | None = None
        self._foreign: str | None = None
        raw = self._bytes()
        self.is_workbook = raw.startswith(b"PK\3\4")
        self._foreign = foreign.named(self.path, raw)
        if binary and (text := binary(self, raw)):
            self.decimal = None
        else:
            text = self._workbook(raw, sheet) if self.is_workbook else self._text(raw, encoding)
        self.lines = self._split(text)
        #: The coordinate system that a comment ``# crs: ...`` at the top names.
        self.crs: str | None = None
        for index, line in enumerate(self.lines[:_TOP_LINES]):
            if note := _CRS_NOTE.fullmatch(line):
                self.crs, self.lines[index] = note[1] or (note[2] or "").replace('""', '"'), ""

    def companion(self, path: PathLike) -> "Source":
        """A file that goes with this one, read with the same encoding and decimal mark."""
        return Source(path, encoding=self._encoding, decimal=self.decimal)

    def only(self, kept: Iterable[object]) -> "Source":
        """The same file with some of its lines, each at its place, and the others empty."""
        part = copy(self)
        part.lines = [line if keep else "" for line, keep in zip(self.lines, kept, strict=True)]
        return part

    def opens_with(self, pattern: str, n_lines: int = _TOP_LINES) -> bool:
        """Whether any of the first lines holds a pattern, in any letter case."""
        return any(re.search(pattern, line[:500], re.IGNORECASE) for line in self.lines[:n_lines])

    def error(self, message: str, line: int | None = None, column: str | None = None) -> FileError:
        """An error at a line, counted from 1, and a column. A foreign format is named instead."""
        if self._foreign:
            message, line, column = self._foreign, None, None
        place = [str(self.path), f"line {line}" if line else "", column and f"column {column}"]
        return FileError(f"{', '.join(filter(None, place))}: {message}", self.path)

    def warn(self, message: str) -> None:
        """Warn about this file, from the line that called the reader."""
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
            level, frame = level + 1, frame.f_back
        warnings.warn(InputWarning(f"{self.path.name}: {message}", self.path), stacklevel=level)

    @contextmanager
    def blamed(self, line: int | None = None, subject: str = "") -> Iterator[None]:
        """Name this file in the errors of objects that are built from it."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(subject + error.marked, line) from error

    def notes(self, name: str, *widths: int) -> list[list[float]]:
        """The numbers of each comment ``# name: ...``, which must be one of ``widths`` many."""
        found = []
        for number, line in enumerate(self.lines, 1):
            if (note := NOTE.fullmatch(line)) and note[1] == name:
                try:
                    found.append([float(word) for word in note[2].split()])
                except ValueError:
                    found.append([])
                is_regular = len(found[-1]) in widths and len(found[-1]) == len(found[0])
                if not is_regular or not all(abs(value) < 1e100 for value in found[-1]):
                    raise self.error(f"the note on {name} is damaged: mend or delete it", number)
        return found

    def _bytes(self) -> bytes:
        if self.path.is_dir():
            raise self.error("this is a folder: give a file in it")
        too_large = f"the file is over the limit of {MAX_BYTES >> 20} MB: split it"
        if self.path.stat().st_size > MAX_BYTES:
            raise self.error(too_large)
        with self.path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)  # A pipe has no size to look at.
        if len(raw) > MAX_BYTES:
            raise self.error(too_large)
        return raw

    def _text(self, raw: bytes, encoding: str | None) -> str:
        encoding = encoding or _marked_encoding(raw)
        try:
            text = raw.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"{argument('encoding')} must name a text encoding, not {encoding!r}"
            ) from None
        except UnicodeError:
            if encoding:
                raise self.error(
                    f"the file is cut off, or is not {encoding} text: copy it again, or give "
                    f"its {keyword('encoding')}"
                ) from None
            self.guessed_encoding = _likely_encoding(raw)
            text = raw.decode(self.guessed_encoding, errors="replace")
        start = text.rstrip("\0")[:4096]
        if len(_CONTROL.findall(start)) > 2 + len(start) / 50:
            raise self.error(
                "this is not a text file, nor a format that is read: export it as text from its "
                "own program"
            )
        return text

    def _workbook(self, raw: bytes, sheet: str | int | None) -> str:
        import openpyxl  # Slow to load, and seldom needed.

        try:
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > 2 * MAX_BYTES:
                    raise self.error(
                        f"the workbook unpacks to over the limit of {MAX_BYTES >> 19} MB: save "
                        "the sheet as CSV"
                    )
            with _FILTERING, warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")
                book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
                texts = {page.title: self._sheet_text(page) for page in self._sheets(book, sheet)}
        except FileError:
            raise
        except Exception as error:  # openpyxl lets the errors of its parsers through.
            raise self.error(
                "the workbook is damaged, cut off or not .xlsx: save it again, or as CSV"
            ) from error
        filled = [title for title, text in texts.items() if re.search(r"\d", text)]
        if not filled:
            return next(iter(texts.values()), "")
        chosen = max(filled, key=lambda title: len(texts[title]))
        if len(filled) > 1:
            self.warn(
                f"read the largest sheet, {chosen!r}; choose among {filled} with {keyword('sheet')}"
            )
        return texts[chosen]

    def _sheets(self, book: Any, sheet: str | int | None) -> list[Any]:
        pages = book.worksheets
        if sheet is None:
            return [page for page in pages if page.sheet_state == "visible"]
        wanted = str(sheet).casefold()
        chosen = [page for page in pages if page.title.casefold() == wanted]
        chosen += [page for number, page in enumerate(pages, 1) if str(number) == wanted]
        if not chosen:
            raise self.error(f"there is no sheet {sheet!r}: choose among {book.sheetnames}")
        return chosen[:1]

    def _sheet_text(self, page: Any) -> str:
        page.reset_dimensions()  # Programs often record them wrongly.
        lines, n_cells = [], 0
        for row in page.iter_rows(values_only=True):
            n_cells += len(row) + 1
            if n_cells > MAX_WORKBOOK_CELLS:
                raise self.error(
                    f"the sheet is over the limit of {MAX_WORKBOOK_CELLS:,} cells: save it as CSV"
                )
            cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
            lines.append("\t".join(cells) + "\n")
        return "".join(lines)

    def _split(self, text: str) -> list[str]:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
        text = _HARD_SPACE.sub(" ", text)
        if not text.strip():
            raise self.error("the file is empty: export or copy it again")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.count("\n") > MAX_LINES:
            raise self.error(f"the file is over the limit of {MAX_LINES:,} lines: split it")
        lines = text.split("\n")
        longest = max(lines, key=len)
        if len(longest) > MAX_LINE_LENGTH:
            raise self.error(
                f"the line is over the limit of {MAX_LINE_LENGTH:,} characters: put each row on "
                "a line of its own",
                lines.index(longest) + 1,
            )
        return ["" if line.startswith("```") else line for line in lines]


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likely_encoding(raw: bytes) -> str:
    """The code page of a file that is not clean UTF-8.

    A table has too few words for statistics alone, so the plain cases are settled first.
    """
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in raw[: 2**20].splitlines()[:5000] if not line.isascii())
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if all(re.fullmatch(rb"(?:[\xa1-\xf7][\xa1-\xfe])+", run) for run in runs):
        return "gb18030"
    as_utf8 = sample.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"
    if all(len(run) <= 2 and min(run) >= 0xA0 for run in runs):
        return "cp1252"
    if _is_mostly_common_chinese(sample):
        return "gb18030"
    best = from_bytes(sample[:20_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _is_mostly_common_chinese(sample: bytes) -> bool:
    foreign = re.sub(r"[\x00-\x7f]", "", sample.decode("gb18030", errors="replace"))
    n_common = len(foreign.encode("gb2312", errors="ignore")) / 2
    return "\ufffd" not in foreign and n_common >= 0.8 * len(foreign)


def counted(n: int, noun: str) -> str:
    """Such as '1 row' or '1,200 rows'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def quoted(text: str) -> str:
    """Text from a file, short and on one line, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
