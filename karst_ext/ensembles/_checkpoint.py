"""A CSV file to which results are appended as they arrive.

Comment lines give the format's version, the release that began the file (from version 2), and a
digest of each part of the problem as the user stated it. What the package derives from that, such
as the default mesh, is left out, so that it may change. Each row then holds a run's name, its
numbers, and a CRC-32 of what precedes it. A row that was cut off or altered fails that check, and
its run is done again.
"""

import dataclasses
import hashlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._atomic import PathLike, replacing
from .._checks import Array
from .._errors import InputError, argument

_TITLES = [f"# karst_ext ensemble checkpoint, version {version}" for version in (1, 2)]
_RELEASE = f"# release: {__version__}"
_COLUMNS = "# name of the run, its values, CRC-32"
#: So much of a file is read to find its header.
_HEADER_BYTES = 4096
#: What digests call the private class in each of these fields, whatever its name is today.
_STORED_CLASSES = {"measured": "Measurements"}


class Checkpoint:
    """The file of one problem, which is made if it is not there."""

    def __init__(self, path: PathLike, problem: Mapping[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{argument('checkpoint')} must be the name of a file, not {path!r}")
        self.path = Path(path)
        parts = {name: f"# {name}: {digest(part)}" for name, part in problem.items()}
        header = [_TITLES[-1], _RELEASE, *parts.values(), _COLUMNS]
        self._header = "\n".join([*header, ""]).encode()
        start = b""
        if self.path.is_file():
            with self.path.open("rb") as file:
                start = file.read(_HEADER_BYTES)
        lines = start.decode("utf-8-sig", "replace").splitlines()
        is_ours = bool(lines) and lines[0] in _TITLES
        if self._header.startswith(start) or (is_ours and all(x[:1] == "#" for x in lines)):
            self.rewrite({})
            lines = header
        elif not is_ours:
            raise InputError(
                f"{self.path} is not a checkpoint that this release can read, and was left as it "
                "is: give another file name"
            )
        self.is_of_this_release = _RELEASE in lines
        #: The parts of the problem whose digest the file lacks.
        self.differences = [name for name, line in parts.items() if line not in lines]

    def rows(self) -> Iterator[tuple[str, Array]]:
        """The name and flattened values of each whole row."""
        with self.path.open("rb") as file:
            for line in file:
                content, _, check = line.strip().rpartition(b",")
                if content and check == _crc(content):
                    name, *values = content.decode().split(",")
                    kind = complex if content.endswith(b"j") else float
                    yield name, np.array([kind(value) for value in values])

    def append(self, results: Mapping[str, Array]) -> None:
        """Add rows, which keep every digit."""
        with self.path.open("a+b") as file:
            file.seek(-1, os.SEEK_END)
            was_cut = file.read(1) != b"\n"
            file.write(b"\n" * was_cut + b"".join(map(_row, results, results.values())))

    def rewrite(self, results: Mapping[str, Array]) -> None:
        """Make it this problem's file, with these rows alone."""
        with replacing(self.path) as scratch:
            scratch.write_bytes(self._header + b"".join(map(_row, results, results.values())))
        self.differences = []

    def refusal(self, cause: str = "") -> InputError:
        """The error for a file that belongs to another problem."""
        cause = cause or f"it differs in {', '.join(self.differences)}"
        return InputError(
            f"{self.path} is the checkpoint of a different problem ({cause}): give another file "
            "name, or delete this file to start afresh"
        )


def _row(name: str, values: Array) -> bytes:
    numbers = (repr(value).strip("()") for value in values.ravel().tolist())
    content = ",".join([name, *numbers]).encode()
    return content + b"," + _crc(content) + b"\n"


def _crc(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)


def digest(value: Any) -> str:
    """A fingerprint that is the same on every machine and in every release."""
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    """Numbers to twelve digits, and objects as the call that makes them.

    Arguments at their defaults and derived fields are left out, so that a class may gain new ones.
    """
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int | float | np.number | np.bool_):
        return f"{value + 0.0:.12g}"
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Mapping):
        return {str(name): _plain(entry) for name, entry in value.items()}
    return [type(value).__name__, _arguments(value)]


def _arguments(value: Any) -> dict[str, Any]:
    if not dataclasses.is_dataclass(value):
        return _plain(getattr(value, "__dict__", {}))
    arguments = {}
    for field in (field for field in dataclasses.fields(value) if field.init):
        name, given = field.name.lstrip("_"), _plain(getattr(value, field.name))
        default = field.default_factory() if callable(field.default_factory) else field.default
        if given is not None and (default is dataclasses.MISSING or given != _plain(default)):
            arguments[name] = (
                [_STORED_CLASSES[name], given[1]] if name in _STORED_CLASSES else given
            )
    return arguments
