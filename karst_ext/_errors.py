"""Errors and warnings about input, which know the arguments that they mention.

A message marks each argument with `argument` or `keyword`. Python users read plain text, and the
command line puts its own options in the marked places.

>>> error = InputError(f"the file has no positions: give {keyword('spacing', 5)}")
>>> str(error)
'the file has no positions: give spacing=5'
>>> error.worded(lambda mention: f"--{mention.name} {mention.literal}")
'the file has no positions: give --spacing 5'
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self

#: Unicode sets these two aside for a program's own use, so no file or name holds them.
_MARK, _EQUALS = "\ufdd0", "\ufdd1"


class Mention(NamedTuple):
    """An argument in a message. ``literal`` is None for ``name``, and "" for ``name=``."""

    name: str
    literal: str | None = None

    def __str__(self) -> str:
        return self.name if self.literal is None else f"{self.name}={self.literal}"


def argument(name: str) -> str:
    """Marked text that reads ``name``."""
    return name if _MARK in name else f"{_MARK}{name}{_MARK}"


def keyword(name: str, value: object = ...) -> str:
    """Marked text that reads ``name=``, or ``name=value``."""
    literal = "" if value is ... else f"{value:.12g}" if isinstance(value, float) else repr(value)
    return f"{_MARK}{name}{_EQUALS}{literal}{_MARK}"


class _Marked(Exception):
    def __init__(self, message: str = "", path: Path | None = None) -> None:
        #: The message with its marks, and the file that it is about, if any.
        self.marked, self.path = message, path
        super().__init__(self.worded(str))

    def mentions(self, name: str) -> bool:
        """Tell whether the message speaks of an argument.

        Parameters
        ----------
        name : str
            The argument's name in Python.

        Returns
        -------
        bool
            True if the message names it.
        """
        return any(part.split(_EQUALS)[0] == name for part in self.marked.split(_MARK)[1::2])

    def worded(self, word: Callable[[Mention], str]) -> str:
        """Word the message with other names for its arguments, such as command-line options.

        Parameters
        ----------
        word : callable
            From each mention, which has a ``name`` and a ``literal`` value, to its text.

        Returns
        -------
        str
            The message.
        """
        parts = self.marked.split(_MARK)
        parts[1::2] = [word(Mention(*part.split(_EQUALS, 1))) for part in parts[1::2]]
        return "".join(parts)

    def within(self, context: str) -> Self:
        """Put the name of what the message is about in front of it.

        Parameters
        ----------
        context : str
            Such as the name of a line or a hole.

        Returns
        -------
        Exception
            A new one of the same class.
        """
        return type(self)(f"{context}: {self.marked}", self.path)


class InputError(_Marked, ValueError):
    """The caller's input is at fault. Any other exception is a fault of this package."""


class InputWarning(_Marked, UserWarning):
    """The caller's input is doubtful, or was not all used."""


def warn(message: str, stacklevel: int = 2) -> None:
    """Issue an `InputWarning`; ``stacklevel`` counts as in `warnings.warn`."""
    warnings.warn(InputWarning(message), stacklevel=stacklevel + 1)
