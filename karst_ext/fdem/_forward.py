"""The response of coils over layered ground, and its derivatives."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0

from .. import _checks
from .._checks import Array, FloatArray
from .._errors import InputError, argument
from ._coils import Coil, Coils, checked_coils, eca_factors
from ._hankel import MAX_CONDUCTIVITY, hankel_rule
from ._kernel import transform

MAX_LAYERS = 5000
#: In S/m: the highest conductivity that is accepted.
_CEILING = 1e4
#: The greatest magnitude in S/m and phase in rad that the usual Hankel rule serves.
STANDARD_RANGE = (MAX_CONDUCTIVITY, 0.0)

Conductivity = ArrayLike | Callable[[float], ArrayLike]


def response(coils: Coils, conductivity: Conductivity, thicknesses: ArrayLike = ()) -> Array:
    """Compute the secondary field over the primary, Hs/Hp, above layered ground.

    It is the full quasi-static solution, which holds at any induction number.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs.
    conductivity : (..., n_layers) array or callable
        Of each layer from the top down, in S/m. It may be complex, or a function that gives such an
        array for a frequency in Hz.
    thicknesses : (n_layers - 1,) or (..., n_layers - 1) array, optional
        Of all layers but the last, in m.

    Returns
    -------
    (..., n_coils) array of complex
        Hs/Hp as a plain ratio. Time goes as exp(+iωt), so at low induction the quadrature (the
        imaginary part) is positive for every orientation. PRP is relative to the HCP primary field.

    References
    ----------
    Key (2009), doi:10.1190/1.3058434, for the digital filter to which the Hankel transforms are
    fitted.

    Examples
    --------
    >>> coil = Coil("HCP", spacing=1.48, frequency=1e4, height=1.0)
    >>> (1e3 * response(coil, [0.05])).round(3)
    array([0.114+1.144j])
    """
    return _checked(coils, conductivity, thicknesses, lambda n_layers: 0)[0]


def sensitivity(coils: Coils, conductivity: Conductivity, thicknesses: ArrayLike = ()) -> Array:
    """Differentiate `response` by the natural logarithm of each layer's conductivity.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs.
    conductivity : (..., n_layers) array or callable
        Of each layer from the top down, in S/m. It may be complex, or a function that gives such an
        array for a frequency in Hz.
    thicknesses : (n_layers - 1,) or (..., n_layers - 1) array, optional
        Of all layers but the last, in m.

    Returns
    -------
    (..., n_coils, n_layers) array of complex
        The analytic derivatives of Hs/Hp.
    """
    return _checked(coils, conductivity, thicknesses, lambda n_layers: n_layers)[1]


def thickness_sensitivity(
    coils: Coils, conductivity: Conductivity, thicknesses: ArrayLike
) -> Array:
    """Differentiate `response` by the natural logarithm of each layer's thickness.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs.
    conductivity : (..., n_layers) array or callable
        Of each layer from the top down, in S/m. It may be complex, or a function that gives such an
        array for a frequency in Hz.
    thicknesses : (n_layers - 1,) or (..., n_layers - 1) array
        Of all layers but the last, in m.

    Returns
    -------
    (..., n_coils, n_layers - 1) array of complex
        The analytic derivatives of Hs/Hp.
    """
    both = _checked(coils, conductivity, thicknesses, lambda n_layers: 2 * n_layers - 1)[1]
    return both[..., both.shape[-1] // 2 + 1 :]


def apparent_conductivity(
    coils: Coils, conductivity: Conductivity, thicknesses: ArrayLike = ()
) -> FloatArray:
    """Compute the apparent conductivity (ECa) that a meter shows over layered ground.

    This is the low-induction formula, 4 Im(Hs/Hp) / (ω μ0 s²), applied to the full `response`.

    Parameters
    ----------
    coils : Coil or sequence of Coil
        The coil pairs.
    conductivity : (..., n_layers) array or callable
        Of each layer from the top down, in S/m. It may be complex, or a function that gives such an
        array for a frequency in Hz.
    thicknesses : (n_layers - 1,) or (..., n_layers - 1) array, optional
        Of all layers but the last, in m.

    Returns
    -------
    (..., n_coils) array
        ECa in S/m.
    """
    coils = checked_coils(coils)
    return response(coils, conductivity, thicknesses).imag * eca_factors(coils)


def evaluate(
    coils: tuple[Coil, ...],
    conductivity: Callable[[float], Array],
    thicknesses: FloatArray,
    n_parameters: int,
    *,
    dtype: type = complex,
    limits: tuple[float, float] = STANDARD_RANGE,
    lift: float = 0.0,
) -> tuple[Array, Array]:
    """Hs/Hp (n, n_coils) and its derivatives (n, n_coils, n_parameters), with nothing checked.

    The parameters are none, each ln conductivity, or those and then each ln thickness. With a
    ``dtype`` of float only the quadrature is computed. ``limits`` bound the conductivity's
    magnitude and phase, and ``lift`` is added to the heights.
    """
    groups: dict[float, list[int]] = {}
    for index, coil in enumerate(coils):
        groups.setdefault(coil.frequency, []).append(index)
    thicknesses = np.require(thicknesses, float, ["C", "W"])
    results = [
        transform(
            *hankel_rule(tuple(coils[i] for i in members), *limits, lift),
            np.ascontiguousarray(2j * np.pi * frequency * mu_0 * conductivity(frequency)),
            thicknesses,
            n_parameters,
            dtype,
        )
        for frequency, members in groups.items()
    ]
    if len(results) == 1:
        return results[0]
    order = np.argsort(np.concatenate(list(groups.values())))
    values, derivatives = (np.hstack(parts).take(order, 1) for parts in zip(*results, strict=True))
    return values, derivatives


def _checked(
    coils: Coils,
    conductivity: Conductivity,
    thicknesses: ArrayLike,
    n_parameters: Callable[[int], int],
) -> tuple[Array, Array]:
    coils = checked_coils(coils)
    frequencies = {coil.frequency for coil in coils}
    models: dict[float, Any]
    if callable(conductivity):
        models = {f: _checked_conductivity(conductivity(f)) for f in frequencies}
    else:
        models = dict.fromkeys(frequencies, _checked_conductivity(conductivity))
    thicknesses = np.atleast_1d(_checks.non_negative("thicknesses", thicknesses))
    *batch, n_layers = _common_shape({model.shape for model in models.values()}, thicknesses.shape)

    def flat(array: Array) -> Array:
        shape = (*batch, array.shape[-1])
        return np.broadcast_to(array, shape).reshape(np.prod(batch, dtype=int), shape[-1])

    values, derivatives = evaluate(
        coils,
        lambda frequency: flat(models[frequency]),
        flat(thicknesses),
        n_parameters(n_layers),
        limits=range_of(models.values()),
    )
    return values.reshape(*batch, len(coils)), derivatives.reshape(*batch, *derivatives.shape[1:])


def _checked_conductivity(value: ArrayLike) -> Array:
    model = np.atleast_1d(_checks.finite("conductivity", value, allow_complex=True))
    allowed = (model.real >= 0) & (model.real <= _CEILING)
    _checks.require("conductivity", model, allowed, "from 0 to 10,000 S/m (not mS/m)")
    if np.iscomplexobj(model):
        gentle = np.abs(model.imag) <= 3 * model.real
        _checks.require("conductivity", model, gentle, "no more than 3 times as imaginary as real")
    return model


def _common_shape(shapes: set[tuple[int, ...]], thicknesses: tuple[int, ...]) -> tuple[int, ...]:
    if len(shapes) > 1:
        raise InputError(
            f"{argument('conductivity')} must have one shape at every frequency, not {shapes}"
        )
    *batch, n_layers = shape = shapes.pop()
    if not 1 <= n_layers <= MAX_LAYERS:
        raise InputError(
            f"{argument('conductivity')} must have 1 to {MAX_LAYERS} layers, not {n_layers}"
        )
    if thicknesses[-1] != n_layers - 1:
        raise InputError(
            f"{n_layers} layers need {n_layers - 1} thicknesses, as the last is a half-space, but "
            f"{argument('thicknesses')} has shape {thicknesses}"
        )
    try:
        return (*np.broadcast_shapes(tuple(batch), thicknesses[:-1]), n_layers)
    except ValueError:
        raise InputError(
            f"{argument('conductivity')} {shape} and {argument('thicknesses')} {thicknesses} must "
            "have the same soundings"
        ) from None


def range_of(models: Iterable[Array]) -> tuple[float, float]:
    """The standard range of magnitude and phase, or the least of a few wider ones that serves."""
    ceiling, phase = STANDARD_RANGE
    for model in models:
        ceiling = np.clip(np.abs(model).max(initial=0.0) * 0.999, ceiling, _CEILING)
        if np.iscomplexobj(model):
            phase = max(phase, np.abs(np.angle(model)).max(initial=0.0))
    return 10 ** np.ceil(np.log10(ceiling)), 0.35 * np.ceil(phase / 0.35)
