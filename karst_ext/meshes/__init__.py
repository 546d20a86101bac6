"""One framework-free view of any mesh; structured grids; the geometry of lines and surfaces."""

from ._convert import active_indices, as_mesh
from ._grid import ROUND_THE_CELL as ROUND_THE_CELL
from ._grid import Grid as Grid
from ._grid import lattice as lattice
from ._grid import rectangles as rectangles
from ._grid import structured_cells as structured_cells
from ._grid import widening as widening
from ._line import Line as Line
from ._mesh import Mesh
from ._mesh import unpadded_cells as unpadded_cells
from ._search import BoxTree as BoxTree
from ._surface import Surface as Surface

__all__ = ["Mesh", "active_indices", "as_mesh"]
