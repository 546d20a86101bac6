"""The library's errors and warnings, in the words of the command line."""

import argparse
import ast
import shlex
import sys
import traceback

from .._errors import InputError, InputWarning, Mention
from ._paths import inputs

#: Options that bear on FILE alone, and not on the logs, picks or levels that come with it.
_OF_MAIN_FILE = {"columns", "sheet", "elevations", "relative_error", "depth"}
#: Not options, though they stand among a command's arguments.
_INTERNAL = {"run", "file", "files", "argv", "warnings"}


class Messages:
    """Prints what goes wrong in one run of a command, a line each, on standard error."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._said: set[str] = set()
        #: Those that have been printed so far, for a report to repeat.
        self.warnings: list[str] = []

    def error(self, error: Exception) -> int:
        """Report it, and return the exit status: 2 for bad input and 1 for a fault of ours."""
        if self._args.traceback:
            traceback.print_exception(error)
        if isinstance(error, FileNotFoundError) and error.filename:
            self._say(f"{error.filename}: there is no such file: check its name and folder")
        elif isinstance(error, OSError) and error.filename:
            self._say(f"{error.filename2 or error.filename}: {error.strerror}")
        elif isinstance(error, InputError | OSError) or _lacks_package(error):
            self._say(self.worded(error))
        else:
            cure = "the traceback above" if self._args.traceback else "what --traceback prints"
            self._say(f"internal error: {type(error).__name__}: {error}")
            self._say(f"this is a bug in karst-ext, not in your input: please report {cure}")
            return 1
        return 2

    def warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Stands in for `warnings.showwarning`."""
        if str(message).startswith("Glyph "):  # Matplotlib warns of each letter, by no own class.
            message = "the figures show boxes for some letters of a name, for want of a font"
        text = self.worded(message)
        if text not in self.warnings:
            self.warnings.append(text)
        self._say(f"warning: {text}")

    def worded(self, message: Exception | str) -> str:
        """With this command's options in place of the arguments that it mentions."""
        if not isinstance(message, InputError | InputWarning):
            return str(message)
        given = vars(self._args)
        names = given.keys() - _INTERNAL
        main = given.get("files", [given.get("file")])
        if message.path in inputs(self._args) and message.path not in main:
            names -= _OF_MAIN_FILE
            surveys = [given.get(n) for n in ("augers", "electrodes", "elevations", "line_ends")]
            for name in ("line_electrodes", "line_elevations"):
                surveys += given.get(name) or []
            if message.path in surveys:
                names -= {"encoding", "decimal"}
        offered = {name: name for name in names}
        if message.path in given.get("horizon", []):
            offered["name"] = "horizon_name"

        def word(mention: Mention) -> str:
            if mention.name in offered:
                return _option(offered[mention.name], mention.literal)
            return mention.name if mention.literal is None else f"{mention} (in Python only)"

        return message.worded(word)

    def _say(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            print(f"karst-ext: {line}", file=sys.stderr)


def _lacks_package(error: Exception) -> bool:
    return isinstance(error, ModuleNotFoundError) and not str(error.name).startswith("karst_ext")


def _option(name: str, literal: str | None) -> str:
    """What to type for the keyword argument ``name=literal``."""
    flag = "--" + name.replace("_", "-")
    if not literal or literal == "True":
        return flag
    if literal == "False":
        return "--remote none" if name == "remote" else f"--no-{flag[2:]}"
    try:
        value = ast.literal_eval(literal)
    except (SyntaxError, ValueError):
        return f"{flag} {literal}"
    if isinstance(value, list):
        value = dict(enumerate(value, 1))
    words = [f"{old}={new}" for old, new in value.items()] if isinstance(value, dict) else [value]
    return " ".join(f"{flag} {_quoted(str(word))}" for word in words)


def _quoted(word: str) -> str:
    return f"'{word}'" if word in (".", ",") else shlex.quote(word)
