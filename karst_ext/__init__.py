"""Karst geophysics for SimPEG and pyGIMLi.

Subpackages load on first use, so importing this one costs next to nothing.
"""

from typing import TYPE_CHECKING

from ._lazy import on_first_use

if TYPE_CHECKING:
    from . import (
        ensembles,
        ert,
        fdem,
        geology,
        interpretation,
        inversion,
        io,
        media,
        meshes,
        plot,
        priors,
        profiling,
        pygimli,
        quality,
        report,
        simpeg,
        spectra,
    )

__version__ = "0.1.0"

__all__ = [
    "ensembles",
    "ert",
    "fdem",
    "geology",
    "interpretation",
    "inversion",
    "io",
    "media",
    "meshes",
    "plot",
    "priors",
    "profiling",
    "pygimli",
    "quality",
    "report",
    "simpeg",
    "spectra",
]

__getattr__, __dir__ = on_first_use(__name__, {name: name for name in __all__})
