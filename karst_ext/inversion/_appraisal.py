"""What in a model comes from the prior, and where the data disagree with it."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import FloatArray
from .._numerics.normal_equations import NormalEquations
from ..priors import Body, Piece, Reference, pieces_of, revised

logger = logging.getLogger(__name__)

#: The equations of a step from a model, under a reference.
Linearise = Callable[[FloatArray, Reference], NormalEquations]

#: The rise in the objective, in units of its value per reading, that counts as a contradiction.
#: For one free value it is a deviation of five and a half sigma.
_CONTRADICTION = 30.0
#: Linearisation can understate that rise, so one within this factor of it is iterated.
_UNDERSTATED = 10.0
#: The most Gauss-Newton steps that are taken without a piece of evidence, to find that rise.
_MAX_STEPS = 4


class ContradictionWarning(UserWarning):
    """The data contradict a piece of evidence."""


@dataclass(frozen=True, eq=False)
class Appraisal:
    """How an inverted model stands to its prior.

    Attributes
    ----------
    prior_share : (n_cells,) array
        From 0 to 1: if the evidence gave values 10% higher, the cell would rise by this share of
        10%.
    contradicted : tuple of str
        The names of the pieces of evidence that the data contradict, the worst first.
    """

    prior_share: FloatArray
    contradicted: tuple[str, ...]


def prior_share(reference: Reference, response: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """The model's response to raising each piece of the reference in turn, summed.

    ``response`` gives the change of each cell's ln resistivity for a change of the reference's.
    Raising all pieces at once would let the data hide a body's pull behind its surroundings'.
    """
    weighted = reference.weights > 0
    owned = [piece.owned for piece in pieces_of(reference)]
    share = np.zeros(len(weighted))
    background = ~np.any([np.zeros_like(weighted), *owned], axis=0)
    for cells in [*owned, background]:
        if (cells & weighted).any():
            share += np.maximum(response(cells.astype(float)), 0.0)
    return np.minimum(share, 1.0)


def contradictions(
    linearise: Linearise, model: FloatArray, reference: Reference, n_data: int, label: str = "data"
) -> tuple[str, ...]:
    """Leave each piece of evidence out, and warn of those without which the data fit far better."""
    suspects = [piece for piece in pieces_of(reference) if piece.claim.values is not None]
    if not suspects:
        return ()
    misfit = linearise(model, reference).predictive_misfit()
    rises = [(_rise(linearise, model, reference, p, misfit, n_data), p.name) for p in suspects]
    found = sorted((pair for pair in rises if pair[0] > _CONTRADICTION), reverse=True)
    for rise, name in found:
        warnings.warn(
            f"the {label} contradict {name} (score {rise:.0f}; over {_CONTRADICTION:.0f} is "
            "significant): check its position and values, or give it a shorter reach or a larger "
            "relative_error. Structure near it may be an artefact of the conflict",
            ContradictionWarning,
            stacklevel=2,
        )
    return tuple(name for _, name in found)


def _rise(
    linearise: Linearise,
    model: FloatArray,
    reference: Reference,
    piece: Piece,
    misfit: float,
    n_data: int,
) -> float:
    """By how much the predictive misfit falls without one piece, as the model is inverted anew."""
    without, rise = revised(reference, piece, None), np.inf
    for number in range(_MAX_STEPS):
        equations = linearise(model, without)
        remaining = equations.predictive_misfit()
        last, rise = rise, (misfit - remaining) / max(remaining / n_data, 1.0)
        # The data are all but blind to the value of a body in strong contrast, until it has gone.
        is_blind = number == 0 and isinstance(piece.evidence, Body)
        is_clear = rise < _CONTRADICTION / _UNDERSTATED or abs(rise - last) < 0.2 * abs(rise)
        if is_clear and not is_blind:
            break
        model = model + equations.step
    logger.info("%s raises the objective by %.1f", piece.name, rise)
    return rise
