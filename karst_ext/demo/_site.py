"""A made-up hillside in limestone, and the instrument files of a survey over it.

It has what makes real ground hard: uneven soil with a deep pocket that could pass for a cave,
uneven rock, and a cave of irregular shape. The seed draws the soil, the rock and the noise anew.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import ert, fdem, geology, io, media, meshes, spectra

Floats = NDArray[np.float64]

FILES = {
    "fdem": "conductivity.csv",
    "profile": "combined-profile.dat",
    "ert": "dipole-dipole.dat",
    "borehole": "borehole.csv",
    "spectrum": "clay-sample.csv",
}
SPACING, LENGTH = 2.5, 117.5
POCKET_X, BOREHOLE_X = 24.0, 70.0
CLAY = spectra.Fractal(rho0=25.0, m=0.885, delta_r=1.5, tau=2e-5, tau_f=0.1, eta=0.44, tau0=1e-12)

#: Where the line starts on the map, and the way that it runs.
_CRS, _START, _HEADING = "EPSG:32633", (450_000.0, 5_070_000.0), (0.96, 0.28)
_FREQUENCY = 1.0
#: A coarser mesh than the default is ample under 2% of noise.
_REFINEMENT = 0.6
_X = np.arange(-15.0, LENGTH + 15.1, SPACING / 2)


def elevation(x: ArrayLike) -> Floats:
    along = np.clip(x, 0.0, LENGTH)
    return 320.0 + 0.04 * along + 1.2 * np.sin(along / 17)


def depth_to_rock(x: ArrayLike, seed: int) -> Floats:
    cells = meshes.Mesh(
        np.append(_X, _X[-1] + 1)[:, None], np.arange(len(_X))[:, None] + np.array([0, 1])
    )
    rolling = media.RandomMedium(1.8, epsilon=0.3, lengths=15.0).sample(cells, seed)
    pocket = 2.8 * np.exp(-0.5 * ((_X - POCKET_X) / 2.5) ** 2)
    return np.interp(np.asarray(x, dtype=float), _X, rolling + pocket)


def _below(x: ArrayLike, depth: ArrayLike) -> Floats:
    return np.column_stack([x, elevation(x) - np.asarray(depth, dtype=float)])


def bodies() -> dict[str, tuple[geology.Polygon, Floats]]:
    """Each by its description: its shape, and x and depth round it."""
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    radius = 1 + 0.1 * np.cos(2 * turn + 1) + 0.1 * np.cos(3 * turn + 4)
    walls: dict[str, tuple[ArrayLike, ArrayLike]] = {
        "clay-filled cave": (52 + 4.5 * radius * np.cos(turn), 8 + 2.2 * radius * np.sin(turn)),
        "water-filled fracture zone": ([88, 92, 110, 106], [0.5, 0.5, 40, 40]),
    }
    return {
        name: (geology.Polygon(_below(x, depth)), np.column_stack([x, depth]))
        for name, (x, depth) in walls.items()
    }


def ground(seed: int) -> geology.Ground:
    loam, limestone, breccia = (
        spectra.ColeCole(rho0, m=m, tau=0.1, c=0.3)
        for rho0, m in (
            (media.RandomMedium(90.0, epsilon=0.25, lengths=(15.0, 2.0)), 0.06),
            (media.RandomMedium(1200.0, epsilon=0.3, lengths=(18.0, 6.0)), 0.025),
            (100.0, 0.015),
        )
    )
    cave, zone = (shape for shape, _ in bodies().values())
    soil = geology.Layer(bottom=_below(_X, depth_to_rock(_X, seed)))
    units: list[Any] = [(cave, CLAY), (zone, breccia), (soil, loam)]
    return geology.Ground(limestone, units, topography=_below(_X, 0.0))


def cells_under(x: Floats, depths: Floats) -> meshes.Mesh:
    """Cells between these edges that follow the ground, one column after another."""
    nodes = _below(np.repeat(x, len(depths)), np.tile(depths, len(x)))
    corner = np.arange(len(nodes)).reshape(len(x), -1)[:-1, :-1].reshape(-1, 1)
    return meshes.Mesh(nodes, corner + np.array([0, 1, len(depths) + 1, len(depths)]))


def write_survey(folder: Path, seed: int) -> None:
    """Measure the site with every instrument, with noise."""
    site, noise = ground(seed), np.random.default_rng(seed)
    x = np.arange(0.0, LENGTH + 1, SPACING)
    level = np.column_stack([x, 0 * x])
    profile = ert.combined_profile(level, ao=SPACING * np.arange(2.5, 13, 2), mn=SPACING)
    for name, array, frequency in (
        ("profile", profile, 0.0),
        ("ert", ert.dipole_dipole(level, max_n=14), _FREQUENCY),
    ):
        scheme = ert.Scheme(_below(x, 0.0), array.abmn)
        data = ert.simulate(site, scheme, frequency, seed, refinement=_REFINEMENT)
        data = data.with_noise(0.02, 5e-4 if frequency else 0.0, seed=noise)
        mapped = ert.Scheme(_on_map(x), array.abmn, crs=_CRS)
        io.write_ert(folder / FILES[name], replace(data, scheme=mapped))
    io.write_fdem(folder / FILES["fdem"], _conductivity_line(site, seed, noise))
    io.write_table(folder / FILES["borehole"], _resistivity_log(site, seed, noise))
    io.write_table(folder / FILES["spectrum"], _clay_spectrum(noise))


def _on_map(x: Floats) -> Floats:
    return np.column_stack([_START + np.outer(x, _HEADING), elevation(x)])


def _conductivity_line(site: geology.Ground, seed: int, noise: np.random.Generator) -> fdem.Survey:
    """A sounding every metre, each over the layers of the column beneath it."""
    x = np.arange(0.0, LENGTH)
    depths = np.concatenate([np.arange(0.0, 8.0, 0.1), np.arange(8.0, 31.0)])
    columns = site.resistivity(cells_under(np.append(x, x[-1] + 1) - 0.5, depths), seed)
    coils = fdem.instrument("cmd-explorer", height=0.1)
    eca = fdem.apparent_conductivity(coils, 1 / columns.reshape(len(x), -1), np.diff(depths)[:-1])
    return fdem.Survey(coils, eca * noise.normal(1, 0.02, eca.shape), _on_map(x), crs=_CRS)


def _resistivity_log(site: geology.Ground, seed: int, noise: np.random.Generator) -> dict[str, Any]:
    depths = np.arange(0.0, 20.1, 0.5)
    log = site.resistivity(cells_under(BOREHOLE_X + np.array([-0.25, 0.25]), depths), seed)
    east, north, up = _on_map(np.array([BOREHOLE_X]))[0].round(2)
    return {
        "hole": "B1",
        "x (m)": east,
        "y (m)": north,
        "elevation (m)": up,
        "depth (m)": depths[1:] - 0.25,
        "resistivity (ohm m)": (log * np.exp(noise.normal(0, 0.05, len(log)))).round(1),
    }


def _clay_spectrum(noise: np.random.Generator) -> dict[str, Any]:
    frequency = np.geomspace(0.01, 1e4, 25)
    values = CLAY.resistivity(frequency)
    return {
        "frequency (Hz)": frequency,
        "amplitude (ohm m)": np.abs(values) * noise.normal(1, 0.002, len(values)),
        "phase (mrad)": 1e3 * np.angle(values) + noise.normal(0, 0.3, len(values)),
        "amplitude error (ohm m)": 0.002 * np.abs(values),
        "phase error (mrad)": 0.3,
    }
