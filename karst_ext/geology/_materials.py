"""Materials in cells: their random numbers, and the mixing of several in one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array, IntArray, Seed
from .._errors import InputError
from ..media import RandomMedium
from ..meshes import Mesh, as_mesh
from ..spectra import Spectrum
from ._partition import Partition
from ._shapes import Shape

Material = float | RandomMedium | Spectrum

#: The function of resistivity that each rule averages, and its inverse.
MIXING: dict[str, tuple[np.ufunc, np.ufunc]] = {
    "geometric": (np.log, np.exp),
    "harmonic": (np.reciprocal, np.reciprocal),
    "arithmetic": (np.positive, np.positive),
}


def fill_regions(
    mesh: Any,
    materials: Mapping[int, Material],
    seed: Seed = None,
    frequency: float = 0.0,
    *,
    markers: ArrayLike | None = None,
) -> Array:
    """Fill each marked region of a mesh with its own independent material.

    Parameters
    ----------
    mesh : pygimli.Mesh
        Or any mesh, if ``markers`` is given.
    materials : dict
        From each region's marker to a resistivity in ohm m, a `~karst_ext.media.RandomMedium` or a
        spectrum.
    seed : int or numpy.random.Generator, optional
        Fixes the realisation. A region's random numbers go by its marker.
    frequency : float, default 0
        In Hz. Resistivity is real at 0, and complex above.
    markers : (n_cells,) array of int, optional
        By default the mesh's own cell markers.

    Returns
    -------
    (n_cells,) array
        The resistivity of each cell, in ohm m.
    """
    view = as_mesh(mesh)
    if markers is None and not hasattr(mesh, "cellMarkers"):
        raise InputError("only a pyGIMLi mesh has markers of its own: give markers, one per cell")
    markers = np.array(mesh.cellMarkers() if markers is None else markers)
    if markers.shape != (view.n_cells,) or markers.dtype.kind not in "iu":
        raise InputError(f"markers must be {view.n_cells} whole numbers, one for each cell")
    materials, present = dict(materials), np.unique(markers).tolist()
    if missing := [marker for marker in present if marker not in materials]:
        raise InputError(f"materials has nothing for the mesh's markers {missing}")
    frequency = _checks.non_negative_number("frequency", frequency)
    key = key_of(_checks.generator(seed))
    resistivity = np.empty(view.n_cells, dtype=complex if frequency else float)
    for marker in present:
        cells = np.flatnonzero(markers == marker)
        fill = Fill(checked_material(f"materials[{marker}]", materials[marker]), view, cells)
        resistivity[cells] = fill.draw(stream(key, marker), frequency)
    return resistivity


class Fill:
    """One material in some cells of a mesh."""

    def __init__(self, material: Material, mesh: Mesh, cells: IntArray) -> None:
        self._cells = cells
        self._spectrum = material if isinstance(material, Spectrum) else None
        self._base = material.rho0 if isinstance(material, Spectrum) else material
        self.mean = self._base.mean if isinstance(self._base, RandomMedium) else self._base
        self._sampler = None
        if isinstance(self._base, RandomMedium) and len(cells):
            self._sampler = self._base.on(
                mesh if len(cells) == mesh.n_cells else as_mesh(mesh, cells)
            )

    def positions(self, cells: IntArray) -> IntArray:
        return np.searchsorted(self._cells, cells)

    def draw(self, seed: Seed, frequency: float) -> Array:
        if not len(self._cells):
            return np.empty(0)
        values = (
            self._sampler.sample(seed) if self._sampler else np.full(len(self._cells), self._base)
        )
        if self._spectrum and frequency:
            return values * self._spectrum.relative_resistivity(frequency)
        return values


def mix(partition: Partition, values: Array, n_cells: int, mixing: str) -> Array:
    """Cell values from those of their parts."""
    mixed = np.empty(n_cells, dtype=values.dtype)
    mixed[partition.cells] = values
    # Averaging ratios to one of the parts leaves a cell of one material exactly as it is.
    cut = slice(partition.n_whole, None)
    cells, (forward, inverse) = partition.cells[cut], MIXING[mixing]
    one = forward(1.0)
    total = np.zeros_like(mixed)
    np.add.at(total, cells, partition.shares[cut] * (forward(values[cut] / mixed[cells]) - one))
    mixed[cells] *= inverse(total[cells] + one)
    return mixed


def checked_material(name: str, material: Any) -> Material:
    if isinstance(material, Spectrum):
        if any(isinstance(value, np.ndarray) for value in material.parameters.values()):
            raise InputError(
                f"{name} must be a spectrum with one value of each parameter, not arrays"
            )
        return material
    if isinstance(material, RandomMedium):
        return material
    if isinstance(material, Shape | str) or material is None:
        raise InputError(
            f"{name} must be a resistivity, a RandomMedium or a spectrum, not {material!r}"
        )
    return _checks.positive_number(name, material)


def key_of(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def stream(key: int, number: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(key, spawn_key=(number % 2**32,))
