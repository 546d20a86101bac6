"""The choice of a model's cells."""

import numpy as np

from ..meshes import Grid


def mesh_in_words(grid: Grid) -> str:
    """Such as "55 by 42 by 12 cells, 3.3 by 2 m wide and from 1 m thick, to a depth of 40 m"."""
    *plan, layers = (np.diff(edges) for edges in grid.edges)
    widths = " by ".join(f"{np.median(sizes):.2g}" for sizes in plan)
    return (
        f"{' by '.join(map(str, grid.shape))} cells, {widths} m wide and from {layers[-1]:.2g} m "
        f"thick, to a depth of {float(f'{layers.sum():.2g}'):g} m"
    )
