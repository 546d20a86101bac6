"""Figures. Each function takes ``ax=`` and returns the axes, but for those that make a page."""

from ._common import APPARENT_RESISTIVITY_LABEL as APPARENT_RESISTIVITY_LABEL
from ._common import HALO as HALO
from ._common import rendered as rendered
from ._common import save as save
from ._ensembles import detection, detection_map, quantile_bands, spread
from ._fdem import fdem_fit, fdem_interface_map, fdem_readings, fdem_section
from ._fdem import mark_augers as mark_augers
from ._fdem_maps import fdem_augers, fdem_map
from ._interpretation import HOLE as HOLE
from ._interpretation import default_trace as default_trace
from ._interpretation import drilled as drilled
from ._interpretation import interpretation, smallest_cave
from ._interpreted_area import chambers, rockhead_map
from ._inversion import bodies, convergence, inversion, spectral_section
from ._model import model
from ._profile import combined_profile, profile_pseudosections
from ._pseudosection import pseudosection, pseudosections
from ._quality import quality
from ._sheet import sheet
from ._sheet import spectral_sheet as spectral_sheet
from ._spectra import spectrum
from ._volume import depth_slices

__all__ = [
    "bodies",
    "chambers",
    "combined_profile",
    "convergence",
    "depth_slices",
    "detection",
    "detection_map",
    "fdem_augers",
    "fdem_fit",
    "fdem_interface_map",
    "fdem_map",
    "fdem_readings",
    "fdem_section",
    "interpretation",
    "inversion",
    "model",
    "profile_pseudosections",
    "pseudosection",
    "pseudosections",
    "quality",
    "quantile_bands",
    "rockhead_map",
    "sheet",
    "smallest_cave",
    "spectral_section",
    "spectrum",
    "spread",
]
