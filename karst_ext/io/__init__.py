"""Instrument files in, results out."""

from ._ert.read import read_ert, read_ert_lines
from ._ert.write import write_ert, write_sequence
from ._evidence.boreholes import read_boreholes
from ._evidence.horizons import read_horizon
from ._fdem.read import read_fdem, write_fdem
from ._maps.geojson import write_geojson
from ._maps.geotiff import write_geotiff
from ._maps.vtk import write_vtk
from ._spectra.read import read_spectrum
from ._text.layout import read_table
from ._text.source import FileError
from ._text.write import write_table

__all__ = [
    "FileError",
    "read_boreholes",
    "read_ert",
    "read_ert_lines",
    "read_fdem",
    "read_horizon",
    "read_spectrum",
    "read_table",
    "write_ert",
    "write_fdem",
    "write_geojson",
    "write_geotiff",
    "write_sequence",
    "write_table",
    "write_vtk",
]
