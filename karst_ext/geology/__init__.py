"""Shapes, and ground that is made of shapes and materials."""

from ._contacts import crossed as crossed
from ._contacts import extent as extent
from ._contacts import fits as fits
from ._contacts import mean_shapes as mean_shapes
from ._contacts import normals as normals
from ._contacts import planes as planes
from ._ground import Ground, GroundSampler
from ._materials import fill_regions
from ._shapes import Box, Ellipse, Ellipsoid, Layer, Polygon, Shape, Slab
from ._surfaces import Rough

__all__ = [
    "Box",
    "Ellipse",
    "Ellipsoid",
    "Ground",
    "GroundSampler",
    "Layer",
    "Polygon",
    "Rough",
    "Shape",
    "Slab",
    "fill_regions",
]
