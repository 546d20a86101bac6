"""A word to the user who waits for the first run after installing."""

import sys
from contextlib import AbstractContextManager
from functools import cache

from .._numerics.compiled import before_compiling


def compile_notice() -> AbstractContextManager[object]:
    """A context that says so, once, if a solver has to be compiled within it."""

    @cache
    def say() -> None:
        print("Compiling the solvers. Only the first run has to wait for this.", file=sys.stderr)

    return before_compiling(say)
