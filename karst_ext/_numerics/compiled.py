"""How numba compiles the package's loops.

Every loop releases the interpreter lock, so that `threads` can share it out, and is cached on disk
if there is somewhere to write.
"""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

logger = logging.getLogger(__name__)

#: LLVM's fast-math flags, less those that assume away NaN and infinity or approximate functions.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}


def _compile(function: Callable[..., Any], fastmath: set[str]) -> Any:
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", fastmath=fastmath)
    try:
        return jit(cache=True)
    except RuntimeError:  # Numba can write neither beside the source nor in the user's home.
        _report_no_cache()
        return jit()


@cache
def _report_no_cache() -> None:
    logger.warning(
        "numba has nowhere to cache compiled code, so every start is slow: "
        "set NUMBA_CACHE_DIR to a folder that you can write to"
    )


def before_compiling(callback: Callable[[], None]) -> AbstractContextManager[object]:
    """A context that calls this whenever a loop has to be compiled, and is not in the cache."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


#: A loop whose arithmetic keeps its order, though a product and a sum may be fused.
compiled = partial(_compile, fastmath={"contract"})
#: A loop whose sums may be reordered, which lets LLVM use vector instructions for them.
vectorised = partial(_compile, fastmath=_REORDER)
#: A small function that becomes part of each loop that calls it. It is not compiled for calls from
#: Python, which would only lengthen the first run.
inlined = register_jitable(fastmath=_REORDER, error_model="numpy", forceinline=True)
