"""The site report, and results as tables and plain summaries."""

from ._ert import anomaly_summary as anomaly_summary
from ._ert import anomaly_table as anomaly_table
from ._ert import cell_fields as cell_fields
from ._ert import cell_table as cell_table
from ._ert import fit_table as fit_table
from ._ert import inversion_summary as inversion_summary
from ._ert import quality_table as quality_table
from ._ert import spectral_fields as spectral_fields
from ._ert import spectral_summary as spectral_summary
from ._ert import spectral_table as spectral_table
from ._fdem import fdem_meter_notes as fdem_meter_notes
from ._fdem import fdem_summary as fdem_summary
from ._fdem import fdem_tables as fdem_tables
from ._fdem_figures import fdem_figures as fdem_figures
from ._fdem_figures import fdem_rasters as fdem_rasters
from ._page import write_html
from ._profile import crossing_table as crossing_table
from ._profile import fitted_columns as fitted_columns
from ._profile import profile_summary as profile_summary
from ._profile import target_table as target_table
from ._sentences import summary
from ._site_figures import section_figure as section_figure
from ._site_tables import candidate_table as candidate_table
from ._site_tables import rockhead_table as rockhead_table
from ._site_tables import smallest_cave_table as smallest_cave_table
from ._site_tables import write_holes
from ._spectrum import curve_table as curve_table
from ._spectrum import parameter_table as parameter_table
from ._spectrum import spectrum_summary as spectrum_summary

__all__ = ["summary", "write_holes", "write_html"]
