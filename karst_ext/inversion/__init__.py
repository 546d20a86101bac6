"""From resistivity and IP data to images of the ground, and their appraisal."""

from ._appraisal import Appraisal, ContradictionWarning
from ._appraisal import contradictions as contradictions
from ._appraisal import prior_share as prior_share
from ._image import FIELD_UNITS as FIELD_UNITS
from ._image import Image
from ._invert import invert
from ._mesh import mesh_in_words as mesh_in_words
from ._result import Anomaly, Result
from ._result import grid_of as grid_of
from ._result import image_of as image_of
from ._screening import DEFAULT_ERROR as DEFAULT_ERROR
from ._screening import checked_errors as checked_errors
from ._spectra import SpectralResult, invert_spectra
from ._spectra import unit_of as unit_of

__all__ = [
    "Anomaly",
    "Appraisal",
    "ContradictionWarning",
    "Image",
    "Result",
    "SpectralResult",
    "invert",
    "invert_spectra",
]
