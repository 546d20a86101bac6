"""The 3D solver's errors on its own meshes, against closed forms and the 2.5D solver.

Each figure is the largest error of any reading. The survey is three lines of twelve
electrodes at 2 m, 4 m apart, with Wenner, dipole-dipole and pole-pole readings. The rough setting
is that of inversions' steps and of detectability studies.
"""

import numpy as np
from scipy.special import eval_legendre

from karst_ext import ert
from karst_ext.geology import Box, Ellipsoid, Ground, Layer, Slab


def parallel_lines(n_lines=3, n_electrodes=12, gap=4.0):
    line = np.column_stack([2.0 * np.arange(n_electrodes), np.zeros(n_electrodes)])
    arrays = ert.wenner(line), ert.dipole_dipole(line, 6), ert.pole_pole(line, 4)
    abmn = np.vstack([array.abmn for array in arrays])
    return ert.Scheme(
        [(x, gap * number, 0.0) for number in range(n_lines) for x in line[:, 0]],
        np.vstack([np.where(abmn < 0, -1, abmn + n_electrodes * n) for n in range(n_lines)]),
    )


def resistances(scheme, potentials):
    """From the potential of each source, by row, at each probe."""
    padded, (a, b, m, n) = np.pad(potentials, (0, 1)), scheme.abmn.T
    return padded[a, m] - padded[a, n] - padded[b, m] + padded[b, n]


def inverse_distances(sources, probes):
    distances = np.linalg.norm(sources[:, None] - probes, axis=2)
    return 1 / np.where(distances > 0, distances, np.inf)


def two_layers(scheme, upper, lower, thickness):
    """By the series of images."""
    places, reflection = scheme.electrodes, (lower - upper) / (lower + upper)
    images = sum(
        2 * reflection**n * inverse_distances(places - [0, 0, 2 * n * thickness], places)
        for n in range(1, 400)
    )
    return resistances(scheme, upper / (2 * np.pi) * (inverse_distances(places, places) + images))


def vertical_contact(scheme, left, right, x):
    """By images, for electrodes on or below the surface."""
    places = scheme.electrodes
    own, other = (np.where(places[:, :1] <= x, *pair) for pair in ((left, right), (right, left)))
    direct, mirrored = (
        inverse_distances(sources, places) + inverse_distances(sources * [1, 1, -1], places)
        for sources in (places, places * [-1, 1, 1] + [2 * x, 0, 0])
    )
    total = direct + (other - own) / (other + own) * np.where(own == own.T, mirrored, direct)
    return resistances(scheme, own / (4 * np.pi) * total)


def buried_sphere(scheme, host, fill, center, radius):
    """By Legendre series for the sphere and for its image in the surface, with their coupling."""
    heights, weights = np.polynomial.legendre.leggauss(16)
    turns = np.exp(2j * np.pi * np.arange(32) / 32)
    plan = np.outer(np.sqrt(1 - heights**2), turns).ravel()
    normals = np.column_stack([plan.real, plan.imag, heights.repeat(32)])
    wall = center + radius * normals

    def response(points):
        """The sphere's potential at some points, from the potential that falls on its wall."""
        r = np.linalg.norm(points - center, axis=1, keepdims=True)
        total = 0
        for n in range(1, 15):
            strength = (2 * n + 1) * n * (fill - host) / ((n + 1) * fill + n * host)
            total += (
                strength
                * (radius / r) ** (n + 1)
                * eval_legendre(n, (points - center) / r @ normals.T)
            )
        return total * weights.repeat(32) / 64

    places = scheme.electrodes
    coupling = np.eye(len(wall)) - response(wall * [1, 1, -1])
    secondary = 2 * response(places) @ np.linalg.solve(coupling, inverse_distances(wall, places))
    return resistances(scheme, host / (2 * np.pi) * (inverse_distances(places, places) + secondary))


def along_a_ridge(scheme, heights, cover=None):
    """The scheme and ground on a ridge that runs along y, and the 2.5D solver's resistances."""
    x, n_rows = np.unique(scheme.electrodes[:, 0]), len(scheme) // 3
    profile = np.column_stack([x, heights(x)])
    draped = np.column_stack([scheme.electrodes[:, :2], heights(scheme.electrodes[:, 0])])
    grounds = [
        Ground(100.0) if cover is None else Ground(500.0, [(Layer(bottom=points - lowering), 50.0)])
        for points, lowering in ((profile, [0, cover or 0]), (draped, [0, 0, cover or 0]))
    ]
    line = ert.simulate(grounds[0], ert.Scheme(profile, scheme.abmn[:n_rows]), refinement=2)
    return ert.Scheme(draped, scheme.abmn), grounds[1], np.tile(line.resistance, 3)


def cases():
    even = parallel_lines()
    shifts = np.random.default_rng(0).uniform(-0.4, 0.4, even.electrodes.shape) * [1, 1, 0]
    uneven = ert.Scheme(even.electrodes + shifts, even.abmn)
    for upper, lower in (20.0, 500.0), (400.0, 20.0):
        for thickness in 0.5, 1.0, 2.0, 6.0:
            ground = Ground(lower, [(Layer(bottom=-thickness), upper)])
            name = f"{thickness:g} m of {upper:g} on {lower:g} Ω m"
            yield name, even, ground, two_layers(even, upper, lower, thickness)
            if thickness == 1:
                yield (
                    "The same, electrodes up to 0.4 m astray",
                    uneven,
                    ground,
                    two_layers(uneven, upper, lower, 1.0),
                )

    contact = Ground(100.0, [(Box(x=(10.7, np.inf)), 1000.0)])
    yield "Vertical contact, 1:10", even, contact, vertical_contact(even, 100.0, 1000.0, 10.7)
    holes = [(x, y, -z) for x, y in ((6, 0), (14, 3), (8, 7)) for z in range(1, 9)]
    across = ert.Scheme(
        holes,
        [(i, i + far, j, j + far) for far in (8, 16) for i in range(8) for j in range(i)],
        0.0,
    )
    yield (
        "The same, between three boreholes",
        across,
        contact,
        vertical_contact(across, 100.0, 1000.0, 10.7),
    )

    center, radius = np.array([10.6, 3.3, -4.0]), 2.5
    for name, fill in ("clay", 10.0), ("air", 1e8):
        ground = Ground(300.0, [(Ellipsoid(center, [2 * radius] * 3), fill)])
        exact = buried_sphere(even, 300.0, fill, center, radius)
        anomaly = 100 * np.abs(exact * even.geometric_factors / 300 - 1).max()
        yield f"Sphere of {name}, anomaly {anomaly:.0f}%", even, ground, exact

    line = ert.Scheme(even.electrodes[:12, ::2], even.abmn[: len(even) // 3])
    for name, fill in ("clay", 10.0), ("air", 1e8):
        section, whole = (
            Ground(300.0, [(Slab(center, 0.2, dip=1.0, bottom=-20.0, top=-1.0), fill)])
            for center in ((11.0, -4.0), (11.0, 0.0, -4.0))
        )
        exact = ert.simulate(section, line, refinement=2).resistance
        anomaly = 100 * np.abs(exact * line.geometric_factors / 300 - 1).max()
        yield f"Fissure of {name}, anomaly {anomaly:.0f}%", line, whole, exact

    def ridge(x):
        return np.maximum(6 - np.abs(x - 10), 0) * np.tan(np.radians(30))

    yield "Ridge with 30 degree flanks", *along_a_ridge(even, ridge)
    yield "The same, under 1.5 m of soil, 1:10", *along_a_ridge(even, ridge, 1.5)


def largest_error(scheme, ground, exact, **options):
    simulation = ert.GroundSimulation(ground, scheme, **options)
    found = simulation.apparent_resistivity(0, 0.0) / scheme.geometric_factors
    return np.abs(found / exact - 1).max()


if __name__ == "__main__":
    print("| Ground | Default | `refinement=1.5` | Rough |\n|---|---|---|---|")
    for name, *case in cases():
        default, rough = largest_error(*case), largest_error(*case, is_rough=True)
        finer = f"{largest_error(*case, refinement=1.5):.2%}" if default > 0.008 else ""
        print(f"| {name} | {default:.2%} | {finer} | {rough:.1%} |", flush=True)
