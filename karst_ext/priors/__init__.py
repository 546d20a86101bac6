"""Boreholes, radar picks and known bodies as a reference model for inversion.

The method is that of Wang et al. (2016), doi:10.11779/CJGE201609016. `karst_ext.inversion`
and the adapters invert with it.
"""

import importlib
from typing import Any

from ._claims import usual_reach as usual_reach
from ._contacts import following as following
from ._derived import polarisation_reference as polarisation_reference
from ._derived import restricted as restricted
from ._evidence import LITHOLOGIES as LITHOLOGIES
from ._evidence import Body, Borehole, Horizon, LithologyLog, Soundings
from ._prior import Piece as Piece
from ._prior import Prior, Reference
from ._prior import checked_options as checked_options
from ._prior import checked_prior as checked_prior
from ._prior import pieces_of as pieces_of
from ._prior import reference_on as reference_on
from ._prior import revised as revised

__all__ = [
    "Anomaly",
    "Appraisal",
    "Body",
    "Borehole",
    "ContradictionWarning",
    "Horizon",
    "LithologyLog",
    "Prior",
    "Reference",
    "Result",
    "Soundings",
]


def __getattr__(name: str) -> Any:
    """Released here, and at home in `karst_ext.inversion`: the rest of ``__all__``."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("..inversion", __name__), name)
