"""Argument checks that name the argument, the offending value and the cure."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, argument

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
#: Real or complex, depending on the input.
Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None


def numbers(name: str, value: ArrayLike, *, allow_complex: bool = False) -> Array:
    """A read-only float (or complex) copy of ``value``. NaN and infinity pass."""
    try:
        is_complex = np.iscomplexobj(value)
        array = np.array(value, dtype=complex if is_complex else float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{argument(name)} must be a number or a regular array of numbers"
        ) from error
    if is_complex and not allow_complex:
        raise InputError(f"{argument(name)} must be real, not complex")
    array.flags.writeable = False
    return array


def require(name: str, values: Array, good: ArrayLike, wanted: str) -> None:
    """Raise, pointing at the first entry of ``values`` where ``good`` is false."""
    if np.all(good):
        return
    index = tuple(int(i) for i in np.argwhere(~np.asarray(good))[0])
    where = f"{name}{list(index)}" if index else "it"
    raise InputError(f"{argument(name)} must be {wanted}, but {where} is {values[index]:g}")


def finite(name: str, value: ArrayLike, *, allow_complex: bool = False) -> Array:
    """Like `numbers`, without NaN or infinity."""
    array = numbers(name, value, allow_complex=allow_complex)
    require(name, array, np.isfinite(array), "finite")
    return array


def positive(name: str, value: ArrayLike, *, allow_complex: bool = False) -> Array:
    """Like `finite`, with a positive real part."""
    array = finite(name, value, allow_complex=allow_complex)
    require(name, array, array.real > 0, "positive")
    return array


def non_negative(name: str, value: ArrayLike) -> Array:
    """Like `finite`, with nothing below zero."""
    array = finite(name, value)
    require(name, array, array >= 0, "zero or positive")
    return array


def scalar(name: str, array: Array) -> float:
    """The one number in a checked array."""
    if array.ndim:
        raise InputError(
            f"{argument(name)} must be one number, not an array of shape {array.shape}"
        )
    return float(array)


def finite_number(name: str, value: ArrayLike) -> float:
    """One finite number."""
    return scalar(name, finite(name, value))


def positive_number(name: str, value: ArrayLike) -> float:
    """One number above zero."""
    return scalar(name, positive(name, value))


def non_negative_number(name: str, value: ArrayLike) -> float:
    """One number from zero up."""
    return scalar(name, non_negative(name, value))


def optional_positive(name: str, value: ArrayLike | None) -> float | None:
    """One number above zero, or None."""
    return None if value is None else positive_number(name, value)


def fraction(name: str, value: ArrayLike) -> float:
    """One number above 0 and below 1."""
    array = positive(name, value)
    require(name, array, array < 1, "a fraction below 1 (0.05 for 5%)")
    return scalar(name, array)


def tails(name: str, level: ArrayLike) -> FloatArray:
    """The two quantiles that bound a central interval, which holds this `fraction`."""
    return 0.5 + np.array([-0.5, 0.5]) * fraction(name, level)


def one_or_each(name: str, array: Array, shape: int | tuple[int, ...], item: str = "") -> Array:
    """A checked array of one number, or of one for each ``item``, as a read-only one of ``shape``.

    Of a table, one row also serves for all rows.
    """
    full = (shape,) if isinstance(shape, int | np.integer) else tuple(shape)
    if array.shape != full[max(len(full) - array.ndim, 0) :]:
        many = f"{full[0]} of them" if len(full) == 1 else f"of shape {full[-1:]} or {full}"
        each = f", one value for each {item}" if item else ""
        raise InputError(
            f"{argument(name)} must be one number or {many}{each}, not shape {array.shape}"
        )
    return numbers(name, np.broadcast_to(array, full), allow_complex=True)


def one_each(name: str, array: Array, n: int, item: str) -> Array:
    """A checked array that holds one value for each of ``n`` items, and not one for all."""
    if array.shape != (n,):
        raise InputError(
            f"{argument(name)} must have one value for each of the {n} {item}s, "
            f"not shape {array.shape}"
        )
    return array


def standard_errors(
    name: str, value: ArrayLike, shape: int | tuple[int, ...], item: str = "reading"
) -> FloatArray:
    """Standard deviations from zero up: one for all readings, or one for each."""
    return one_or_each(name, non_negative(name, value), shape, item)


def count(name: str, value: object, minimum: int = 1) -> int:
    """A whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(
            f"{argument(name)} must be a whole number of at least {minimum}, not {value!r}"
        )
    return int(value)


def choice(name: str, value: str, options: Collection[str]) -> str:
    """One of ``options``."""
    if value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{argument(name)} must be one of {listed}, not {value!r}")
    return value


def instance(name: str, value: object, *kinds: type, cure: str = "") -> None:
    """Refuse a value that is of none of these public classes of ours."""
    if not isinstance(value, kinds):
        wanted = " or a ".join(f"{k.__module__.partition('._')[0]}.{k.__name__}" for k in kinds)
        ending = f": {cure}" if cure else ""
        raise InputError(f"{argument(name)} must be a {wanted}, not {type(value).__name__}{ending}")


def generator(seed: Seed) -> np.random.Generator:
    """Random numbers from a user's ``seed``."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        wanted = "a whole number from 0, a numpy.random.Generator or None"
        raise InputError(f"{argument('seed')} must be {wanted}, not {seed!r}") from error


def assign(instance: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
