"""The primary potential: that of uniform ground, from which the secondary one is measured."""

import numpy as np
from scipy.special import k0

from .._checks import FloatArray
from .._errors import InputError
from ._layout import Layout
from ._pairs import over_half_space
from ._system import System, check_size


def half_space(layout: Layout, top: float) -> FloatArray:
    """Each pair's potential for a unit current in 1 ohm m below the level ``top``."""
    depths = (top - layout.points[:, 1])[layout.pairs]
    return over_half_space(layout.in_section**2 + layout.offsets**2, depths)


def nodal_sources(system: System, points: FloatArray, top: float | None) -> list[FloatArray]:
    """K(1) u0(1) for each wavenumber: right-hand sides that make a half-space exact at every node.

    With them, K(sigma) u = K(1) u0(1) is the paper's K(sigma) us = -K(sigma - sigma0) u0 for the
    total potential u = u0 + us, in a form that does not depend on the model.
    """
    elements = system.elements
    if top is None or elements.electrodes.nnz > len(points):
        raise InputError(
            "primary='analytic' needs level ground and a node at each electrode: use primary='mesh'"
        )
    check_size("primary='analytic'", 8 * len(system.wavenumbers) * system.n_unknowns * len(points))
    nodes, columns = elements.electrodes.indices, np.arange(len(points))
    with_images = np.stack([points, points * [1, -1] + [0, 2 * top]])
    distances = np.linalg.norm(elements.positions[:, None] - with_images[:, None], axis=3)
    distances[:, nodes, columns] = np.inf
    distinct, index = np.unique(distances, return_inverse=True)
    uniform = system.assemble(np.ones(system.n_values))
    sources = []
    for number, wavenumber in enumerate(system.wavenumbers):
        matrix = uniform.matrix(number)
        primary = k0(wavenumber * distinct)[index].sum(axis=0) / (2 * np.pi)
        # The source's own node, where K0 is infinite, takes the value that injects unit current.
        injected = (matrix @ primary)[nodes, columns]
        primary[nodes, columns] = (1 - injected) / matrix.diagonal()[nodes]
        sources.append(matrix @ primary)
    return sources
