"""Finite elements in 3D, whatever their shape."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks import FloatArray, IntArray
from ..._errors import InputError, argument, keyword
from ..._numerics.frontal import ElementMatrices
from ...meshes import Mesh

#: By order. The factors of so many boxes would be over the limit on memory.
_MAX_ELEMENTS = {1: 2_000_000, 2: 300_000}


@dataclass(frozen=True, eq=False)
class VolumeElements:
    """Elements for -div(sigma grad u) = source. The first five are as for `FrontalSystem`."""

    nodes: IntArray
    ties: sparse.csr_array
    centers: FloatArray
    holders: IntArray
    loads: FloatArray
    #: At 1 S/m, with the mixed condition of the sides and the bottom on their diagonals.
    matrices: ElementMatrices
    #: The part of them that is due to current across the nearest contact, if that is known.
    across: ElementMatrices | None = None


class Domain(NamedTuple):
    """The cells that have values, and the elements that stand for them."""

    mesh: Mesh
    elements: VolumeElements
    #: (n_elements, n_cells) weights of the cells' conductivities in each element's.
    shares: sparse.csr_array
    #: If the elements fill a half-space: the electrodes, with z counted from its surface.
    under_top: FloatArray | None


def check_count(n_elements: int, order: int) -> None:
    """Refuse a mesh while it is being refined, before that takes long."""
    if n_elements > _MAX_ELEMENTS[order]:
        raise too_big(f"more than {_MAX_ELEMENTS[order]:,} elements", order)


def too_big(what: str, order: int) -> InputError:
    """The refusal of a problem that needs more than there may be of something."""
    linear = f"give {keyword('order', 1)}, " if order == 2 else ""
    return InputError(
        f"the 3D solver would need {what}: {linear}lower {argument('refinement')}, use larger "
        "cells, or split the survey"
    )


def element_matrices(
    axes: FloatArray,
    slopes: FloatArray,
    weights: FloatArray,
    far: FloatArray,
    across: FloatArray | None = None,
) -> ElementMatrices:
    """The stiffness of elements that are mapped from one reference element.

    Parameters
    ----------
    axes : (n_elements, n_points or 1, 3, 3) array
        Its rows are what the reference axes map to, at each point of quadrature or at all alike.
    slopes : (n_points, 3, k) array
        The shape functions' derivatives along the reference axes.
    weights : (n_points,) array
    far : (n_elements, k) array
        The mixed condition.
    across : (n_elements, 3) array, optional
        Unit vectors. The elements then conduct along these alone.
    """
    rows, columns = np.triu_indices(3)
    # Long rows of one component each are several times quicker than many short vectors.
    sides = np.ascontiguousarray(axes.transpose(2, 3, 0, 1))
    normals = np.array([np.cross(sides[i - 2], sides[i - 1], axis=0) for i in range(3)])
    volumes = np.abs((normals[0] * sides[0]).sum(axis=0))
    # A trace of leakage gives a potential to cells that no current can reach.
    far = far + 1e-12 * np.cbrt(volumes[:, :1])
    if across is not None:
        normals, far = (normals * across.T[..., None]).sum(axis=1, keepdims=True), 0 * far
    pairs = zip(rows, columns, strict=True)
    metrics = np.stack([(normals[i] * normals[j]).sum(axis=0) / volumes for i, j in pairs], axis=2)
    products = np.einsum("q,qci,qcj->qcij", weights, slopes[:, rows], slopes[:, columns])
    products += (rows != columns)[:, None, None] * products.swapaxes(2, 3)
    reference = products.sum(axis=0) if axes.shape[1] == 1 else np.concatenate(products)
    return ElementMatrices(metrics.reshape(len(axes), -1), reference, far)


def leaks(rays: FloatArray, areas: FloatArray) -> FloatArray:
    """The mixed condition at nodes, given their places from the centre and their outward areas.

    It lets the potential fall as 1/r (Dey and Morrison 1979, doi:10.1190/1.1440975).
    """
    return np.maximum(np.vecdot(rays, areas), 0.0) / np.maximum(np.vecdot(rays, rays), 1e-18)
