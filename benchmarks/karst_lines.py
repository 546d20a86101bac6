"""Made-up karst lines with their truth, for the study in interpretation.py.

The readings come from quadratic elements on meshes that follow every contact, which are not the
interpretation's. Caves have irregular outlines, the rockhead has pockets, and the media are of
several covariances, so even ordinary ground is not the interpretation's own model.

plain      48 electrodes 2 to 3 m apart, on level ground; two lines in three cross one cave
weathered  the same on hillsides, with rougher rock and a weathered zone
varied     other spacings, lengths, arrays and noise; bare or pinnacled rock; up to three bodies
broken     ground that is not soil over rock, and holds no cave
"""

from dataclasses import dataclass, replace

import numpy as np

import karst_ext as kx
from karst_ext.geology import Box, Ellipse, Ground, Layer, Polygon, Rough, Slab
from karst_ext.media import Exponential, Gaussian, RandomMedium, VonKarman

FAMILIES = ("plain", "weathered", "varied", "broken")
#: Resistivity in ohm m, and phase in mrad, each from and to.
FILLS = {"clay": ((12, 50), (18, 55)), "water": ((18, 70), (0.5, 3)), "air": ((1e6, 1e6), (0, 0))}
BREAKS = ("marl below", "contact", "dipping beds", "dry gravel", "deep sediment", "three layers")


@dataclass
class TrueBody:
    kind: str
    fill: str
    #: x and depth round it.
    outline: np.ndarray
    resistivity: float = np.nan

    @property
    def roof(self):
        return self.outline[:, 1].min()

    @property
    def diameter(self):
        """Of the circle of its area."""
        (x, z), (next_x, next_z) = self.outline.T, np.roll(self.outline, -1, axis=0).T
        return np.sqrt(2 * abs(np.sum(x * next_z - next_x * z)) / np.pi)

    def pierced_at(self, x, depth):
        """Whether an upright hole at x enters it within this depth."""
        hole = np.column_stack([np.full(400, x), np.linspace(0, depth, 400)])
        return Polygon(self.outline).contains(hole).any()


@dataclass
class KarstLine:
    name: str
    note: str
    #: The main array, with phases, and a combined profile.
    array: kx.ert.Data
    profile: kx.ert.Data
    x: np.ndarray
    depth_to_rock: np.ndarray | None
    bodies: list[TrueBody]


def draw(family, seed):
    """One line. Each family and seed has its own random numbers."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    is_varied = family in ("varied", "broken")
    spacing = rng.choice([1.0, 2.0, 3.0, 5.0, 10.0] if is_varied else [2.0, 2.5, 3.0])
    n = int(rng.choice([32, 48, 64])) if is_varied else 48
    # Lengths are drawn for a spacing of 2.5 m, and other surveys are laid out to suit their ground.
    unit, length = (spacing / 2.5 * between(0.8, 1.25) if is_varied else 1.0), (n - 1) * spacing
    x = np.arange(-12, 2 * n + 11) * spacing / 2
    relief = 0.0 * x
    if family == "weathered" or (is_varied and rng.random() < 0.5):
        wave = 2 * np.pi * np.clip(x, 0, length) / length / between(0.7, 2)
        relief = unit * (rng.uniform(1, 4) * np.sin(wave + rng.uniform(0, 7)))
        relief += 300 + rng.uniform(-0.07, 0.07) * np.clip(x, 0, length)

    def medium(mean, epsilons, across, down):
        shape = rng.choice([Exponential(), Exponential(), VonKarman(0.8), Gaussian()])
        lengths = unit * between(*across), unit * between(*down)
        return RandomMedium(mean, rng.uniform(*epsilons), lengths, covariance=shape)

    def below(depth):
        return np.column_stack([x, relief - depth])

    depth, note = _rockhead(rng, between, x, unit, is_varied)
    is_weathered = family == "weathered" or (family == "varied" and rng.random() < 0.3)
    soil_mean, rock_mean = between(55, 220), between(550, 2800)
    if is_varied:
        soil_mean, rock_mean = between(25, 300), between(500, 6000)
        rock_mean = max(rock_mean, 4 * soil_mean)
    soil = medium(soil_mean, (0.12, 0.35), (6, 30), (1, 4))
    rock = medium(rock_mean, (0.35, 0.6) if is_weathered else (0.12, 0.35), (8, 30), (3, 10))
    soil_phase, rock_phase = between(5, 14), between(1.5, 5)
    units = []
    if is_weathered:
        share, thickness = rng.uniform(0.25, 0.55), unit * rng.uniform(0.7, 2.5)
        zone = replace(rock, mean=soil_mean**share * rock_mean ** (1 - share))
        phase = share * soil_phase + (1 - share) * rock_phase
        units.append((Layer(bottom=below(depth + thickness)), zone, phase))
        note += ", weathered"

    bodies = []
    if family == "broken":
        note = BREAKS[seed % len(BREAKS)]
        rock, soil, extra = _broken(note, rng, between, below, length, unit, rock, soil)
        units += [(shape, material, between(5, 20)) for shape, material in extra]
    else:
        count = rng.choice([0, 1, 1, 2, 3]) if is_varied else seed % 3 != 2
        for _ in range(int(count)):
            body = _body(rng, between, x, depth, length, unit, is_varied, bodies)
            if body is not None:
                bodies.append(body)
                along, down = body.outline.T
                shape = Polygon(np.column_stack([along, np.interp(along, x, relief) - down]))
                values, phases = FILLS[body.fill]
                body.resistivity = between(*values) * (2.0 if body.kind == "fracture zone" else 1.0)
                units.append((shape, body.resistivity, rng.uniform(*phases)))
    units.append((Layer(bottom=below(depth)), soil, soil_phase))

    topography = below(0.0) if relief.any() else None
    ground = Ground(rock, [unit[:2] for unit in units], topography=topography)
    electrodes = below(0.0)[12:-11:2]
    name = rng.choice(["dipole", "schlumberger", "pole", "wenner"]) if is_varied else "dipole"
    array = _array(name, electrodes)
    profile = kx.ert.combined_profile(
        np.column_stack([electrodes[:, 0], 0 * electrodes[:, 0]]),
        spacing * np.array([2.5, 3.5, 5.5, 8.5, 12.5]),
        spacing,
    )
    phases = -1e-3 * np.array([rock_phase, *(unit[2] for unit in units)])
    both = _readings(ground, phases, np.vstack([array.abmn, profile.abmn]), electrodes, unit, rng)
    noise, phase_noise = (between(0.01, 0.05), between(3e-4, 2e-3)) if is_varied else (0.02, 5e-4)
    first = both.subset(np.arange(len(array))).with_noise(noise, phase_noise, seed=rng)
    second = both.subset(np.arange(len(array), len(both)))
    second = kx.ert.Data(second.scheme, second.amplitude).with_noise(noise, seed=rng)
    inside = slice(12, -12)
    return KarstLine(
        f"{family} {seed}",
        f"{name}, {n} x {spacing:g} m, {note}",
        first,
        second,
        x[inside],
        None if family == "broken" else depth[inside],
        bodies,
    )


def long_line():
    """The readings of 120 electrodes over plain ground with three caves."""
    rng, x = np.random.default_rng(0), 1.25 * np.arange(-12, 251)
    depth, _ = _rockhead(rng, lambda low, high: np.sqrt(low * high), x, 1.0, False)
    caves = [(Ellipse((place, -8.5), (10, 4.5)), 30.0) for place in (80, 150, 230)]
    soil = Layer(bottom=np.column_stack([x, -depth])), RandomMedium(120, 0.2, (12, 2))
    ground = Ground(RandomMedium(1300, 0.25, (15, 6)), [*caves, soil])
    electrodes = np.column_stack([x, 0 * x])[12:-11:2]
    phases, abmn = -1e-3 * np.array([3, 40, 2, 30, 8]), _array("dipole", electrodes).abmn
    return _readings(ground, phases, abmn, electrodes, 1.0, rng).with_noise(0.02, 5e-4, seed=rng)


def _rockhead(rng, between, x, unit, is_varied):
    """Depth to rock: log-normal, with up to three pockets; or bare, deep or pinnacled."""
    style = rng.choice(["rolling"] * 3 + ["bare", "deep", "pinnacles"]) if is_varied else "rolling"
    mean = unit * {"bare": between(0.03, 0.2), "deep": between(4, 7)}.get(style, between(0.7, 3.2))
    if style == "pinnacles":
        surface = Layer(
            bottom=Rough(-mean, 0.5 * mean, 4 * unit, style=style, seed=rng.integers(999))
        )
        top = surface.outlines((x[0], x[-1]))[0]
        return np.maximum(-np.interp(x, *top.T), 0.1 * unit), style
    covariance = np.exp(-np.abs(x[:, None] - x) / (unit * between(8, 30)))
    field = np.linalg.cholesky(covariance) @ rng.standard_normal(len(x))
    depth = mean * np.exp(rng.uniform(0.15, 0.4) * field)
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
        place, width = rng.uniform(x[12], x[-12]), unit * rng.uniform(1.2, 3.5)
        depth += unit * rng.uniform(1.2, 3.2) * np.exp(-0.5 * ((x - place) / width) ** 2)
    return depth, style


def _body(rng, between, x, rockhead, length, unit, is_varied, others):
    """A body under at least a metre of rock and clear of the others, if there is room."""
    for _ in range(30):
        middle = rng.uniform(0.2, 0.8) * length
        if is_varied and rng.random() < 0.2:
            kind, fill = "fracture zone", rng.choice(["clay", "water"])
            top, width = np.interp(middle, x, rockhead), unit * rng.uniform(3, 8)
            down = top + np.array([0, 0, 1, 1]) * unit * rng.uniform(25, 60)
            along = (
                middle + rng.uniform(-1, 1) * (down - top) + width * np.array([-1, 1, 1, -1]) / 2
            )
            reach = along[:2]
        else:
            kind, fill = "cave", rng.choice(["clay", "clay", "water", "water", "air"])
            turn = np.linspace(0, 2 * np.pi, 28, endpoint=False)
            waves = (rng.uniform(0, 0.13) * np.cos(k * turn + rng.uniform(0, 7)) for k in (2, 3, 4))
            radius, width = 1 + sum(waves), unit * rng.uniform(5, 12.5)
            along = reach = middle + width / 2 * radius * np.cos(turn)
            down = unit * rng.uniform(2.5, 6.5) / 2 * radius * np.sin(turn)
            down += unit * rng.uniform(3.5, 10 if is_varied else 7.5) - down.min()
            if (down < np.interp(along, x, rockhead) + unit).any():
                continue
        gaps = [np.abs(reach[:, None] - other.outline[:, 0]).min() for other in others]
        if min(gaps, default=np.inf) > 7 * unit:
            return TrueBody(kind, str(fill), np.column_stack([along, down]))
    return None


def _broken(name, rng, between, below, length, unit, rock, soil):
    """The rock, the soil, and further units."""
    marl = replace(rock, mean=between(30, 120))
    x, z = below(0.0).T
    middle = (rng.uniform(0.3, 0.7) * length, z.mean() - 8 * unit)
    if name == "marl below":
        depth = unit * rng.uniform(7, 14) + rng.uniform(-0.06, 0.06) * (x - length / 2)
        return rock, soil, [(Layer(top=below(np.maximum(depth, 4 * unit))), marl)]
    if name == "contact":
        return rock, soil, [(Box(x=(middle[0], np.inf)), marl)]
    if name == "dipping beds":
        dip, step = rng.choice([-1, 1]) * rng.uniform(0.15, 0.4), unit * rng.uniform(9, 14)
        beds = [(middle[0], middle[1] + n * step) for n in range(-3, 4)]
        size = {"thickness": 0.4 * step, "dip": dip, "length": 1.5 * length}
        return rock, soil, [(Slab(center, **size), marl) for center in beds]
    if name == "dry gravel":
        return marl, replace(soil, mean=between(500, 2000)), []
    if name == "deep sediment":
        return replace(soil, epsilon=rng.uniform(0.6, 1.0), lengths=(20 * unit, 4 * unit)), soil, []
    top = unit * rng.uniform(5, 9)
    return rock, soil, [(Layer(top=below(top), bottom=below(top + unit * rng.uniform(2, 5))), marl)]


def _array(name, electrodes):
    if name != "dipole":
        make = {"schlumberger": kx.ert.schlumberger, "pole": kx.ert.pole_dipole}
        return make.get(name, kx.ert.wenner)(electrodes, 15)
    rows = [
        (first + step, first, first + (n + 1) * step, first + (n + 2) * step)
        for step, levels in ((1, range(1, 7)), (2, range(3, 9)), (3, range(5, 8)))
        for n in levels
        for first in range(len(electrodes) - (n + 2) * step)
    ]
    return kx.ert.Scheme(electrodes, rows)


def _readings(ground, phases, abmn, electrodes, unit, rng):
    """Complex readings. Each unit's phase varies by 15% as a random medium of its own."""
    scheme = kx.ert.Scheme(electrodes, abmn)
    solver = kx.ert.Solver(scheme, ground=ground)
    sampler = ground.on(solver.mesh, active_cells=np.arange(solver.mesh.n_cells))
    variation = RandomMedium(1.0, 0.15, (15 * unit, 4 * unit)).sample(solver.mesh, rng)
    resistivity = sampler.resistivity(rng) * np.exp(1j * (sampler.fractions() @ phases) * variation)
    return kx.ert.Data(scheme, solver.apparent_resistivity(resistivity), frequency=1.0)
