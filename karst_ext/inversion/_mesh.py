"""A model's cells, and its readings, within what the memory holds."""

import logging

import numpy as np

from .. import _checks
from .._checks import BoolArray
from .._errors import InputError, argument, keyword, warn
from ..ert import Scheme, grid_under
from ..meshes import Grid
from ..priors import Prior, following
from ._windows import windows_of

logger = logging.getLogger(__name__)

#: So many readings' covariance takes 1.8 GB, and a step holds three such matrices.
MAX_READINGS = 15_000
#: By dimension, the most cells and sensitivities of one stretch. The sensitivities take 2.4 GB, in
#: double precision on a line and in single in 3D.
_LIMITS = {2: (100_000, 3e8), 3: (100_000, 6e8)}
#: The default mesh keeps within this share of both, which holds a survey of 600 electrodes and
#: 4,000 readings to a few minutes on two cores.
_DEFAULT_SHARE = 0.75
#: Each try has cells this much wider than the last.
_WIDER = 1.25


def chosen_grid(scheme: Scheme, prior: Prior, cell_size: float | None, depth: float | None) -> Grid:
    """The grid with edges on the prior's contacts. Its default cells widen until it fits."""
    cell_size = _checks.optional_positive("cell_size", cell_size)
    depth = _checks.optional_positive("depth", depth)
    share, size = 1.0 if cell_size else _DEFAULT_SHARE, cell_size
    while (grid := _fitting(scheme, prior, size, depth, share)) is None:
        size = float(f"{max(_WIDER * (size or scheme.spacing), scheme.spacing / 8):.2g}")
        if size > np.ptp(scheme.electrodes[scheme.in_spread], axis=0).max():
            raise InputError(
                f"no mesh is within the limit of cells: give a smaller {argument('depth')}, or a "
                "prior with fewer contacts"
            )
    if cell_size and size != cell_size:
        cells, sensitivities = _LIMITS[grid.dim]
        raise InputError(
            f"cells of {cell_size:g} m are past the limit of {cells:,} cells or "
            f"{sensitivities / 1e6:.0f} million sensitivities: give {keyword('cell_size', size)} "
            "or more, or leave it out"
        )
    if size != cell_size and size and size > _WIDER * scheme.spacing:
        warn(
            f"the survey is large, so its mesh has {mesh_in_words(grid)}. That blurs the "
            "shallowest ground: for more detail, invert it in parts",
            stacklevel=3,
        )
    logger.info("the mesh has %s", mesh_in_words(grid))
    return grid


def thinned(known: BoolArray, max_readings: int | None) -> BoolArray:
    """At most so many of the readings. They are drawn at random, since sequences are periodic."""
    if max_readings is None or _checks.count("max_readings", max_readings) >= known.sum():
        return known
    warn(f"only {max_readings:,} of the {known.sum():,} readings are inverted", stacklevel=3)
    rows = np.random.default_rng(0).choice(np.flatnonzero(known), max_readings, replace=False)
    return np.isin(np.arange(len(known)), rows)


def mesh_in_words(grid: Grid) -> str:
    """Such as "55 by 42 by 12 cells, 3.3 by 2 m wide and from 1 m thick, to a depth of 40 m"."""
    *plan, layers = (np.diff(edges) for edges in grid.edges)
    widths = " by ".join(f"{float(f'{np.median(sizes):.3g}'):g}" for sizes in plan)
    return (
        f"{' by '.join(map(str, grid.shape))} cells, {widths} m wide and from {layers[-1]:.2g} m "
        f"thick, to a depth of {float(f'{layers.sum():.2g}'):g} m"
    )


def _fitting(
    scheme: Scheme, prior: Prior, size: float | None, depth: float | None, share: float
) -> Grid | None:
    """The grid of such cells, if each of its stretches is within this share of the limits."""
    try:
        grid = grid_under(scheme, size, depth)
    except InputError:  # Its arguments are sound, so the cells are too many even to lay out.
        return None
    if not _fits(scheme, grid, share):
        return None
    followed = following(grid, prior)
    return followed if followed is grid or _fits(scheme, followed, share) else None


def _fits(scheme: Scheme, grid: Grid, share: float) -> bool:
    counts = np.array(
        [(len(window.rows), len(window.cells)) for window in windows_of(scheme, grid)]
    )
    if (most := counts[:, 0].max()) > MAX_READINGS:
        raise InputError(
            f"{most:,} readings must be inverted together, and the limit is {MAX_READINGS:,}: "
            f"give {keyword('max_readings', MAX_READINGS)} to use a sample, or invert the survey "
            "in parts"
        )
    cells, sensitivities = share * np.array(_LIMITS[grid.dim])
    return bool(counts[:, 1].max() <= cells and counts.prod(axis=1).max() <= sensitivities)
