"""Grids out, for GIS programs."""

import numpy as np

from ... import _checks, fdem
from ..._atomic import PathLike, replacing
from ..._errors import InputError, argument, warn


def write_geotiff(path: PathLike, raster: "fdem.Raster") -> None:
    """Write a grid as a GeoTIFF, with its coordinate system and a named band for each quantity.

    It needs rasterio: ``pip install "karst-ext[gis]"``. Empty cells are NaN, the no-data value.

    Parameters
    ----------
    path : str or path
        The file. Its folder is made if need be.
    raster : karst_ext.fdem.Raster
        From `karst_ext.fdem.grid` or `karst_ext.fdem.depth_map`.

    Warns
    -----
    UserWarning
        If the grid has no coordinate system.
    """
    _checks.instance("raster", raster, fdem.Raster)
    if not raster.bands:
        raise InputError(f"{argument('raster')} has no bands: grid at least one quantity")
    try:
        import rasterio
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            'GeoTIFF needs rasterio: pip install "karst-ext[gis]"', name="rasterio"
        ) from error
    try:
        crs = raster.crs and rasterio.crs.CRS.from_user_input(raster.crs)
    except ValueError:
        raise InputError(
            f"{argument('crs')} must be a system such as 'EPSG:32648', not {raster.crs!r}"
        ) from None
    if not crs:
        warn(f"{path} is in local coordinates, which no map can place: give {argument('crs')}")
    size, values = raster.cell_size, np.array(list(raster.bands.values()), np.float32)
    corner = rasterio.Affine(size, 0, raster.x[0] - size / 2, 0, -size, raster.y[-1] + size / 2)
    layout = dict(zip(("count", "height", "width"), values.shape, strict=True))
    options = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "transform": corner}
    with (
        replacing(path) as scratch,
        rasterio.open(scratch, "w", "GTiff", crs=crs, **layout, **options) as file,
    ):
        file.write(values[:, ::-1])
        file.descriptions = tuple(raster.bands)
