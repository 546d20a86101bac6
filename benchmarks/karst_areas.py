"""Chambers in uneven ground: under six parallel lines, and under or beside a single line.

    python benchmarks/karst_areas.py areas|lines [--count N] [--first SEED] [--cache FOLDER]

The readings come from the 3D solver on a mesh of its own making, with 2% noise. The first area has
a clay chamber of 10 by 8 by 5 m, and every third has none.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from interpretation import cached, head, row, tally

import karst_ext as kx
from karst_ext.geology import Ellipsoid, Ground, Layer
from karst_ext.media import RandomMedium
from karst_ext.meshes import rectangles

SPACING, N_ELECTRODES, LINE_SPACING = 2.5, 32, 5.0
ALONG = SPACING * np.arange(N_ELECTRODES)


def scheme_on(offsets):
    """Dipole-dipole readings along each of these lines, with dipoles of one and two spacings."""
    rows = np.array(
        [
            (first + step, first, first + (n + 1) * step, first + (n + 2) * step)
            for step, levels in ((1, range(1, 7)), (2, range(3, 8)))
            for n in levels
            for first in range(N_ELECTRODES - (n + 2) * step)
        ]
    )
    electrodes = [(x, y, 0.0) for y in offsets for x in ALONG]
    return kx.ert.Scheme(
        electrodes, np.vstack([rows + n * len(ALONG) for n in range(len(offsets))])
    )


def uneven(rng, bodies):
    """Random soil and rock, on a rockhead with three pockets; and its plan and depths."""
    squares = rectangles(np.arange(-10.0, 90, 1.25), np.arange(41, -15, -1.25))
    plan, depth = (
        squares.centers,
        RandomMedium(rng.uniform(1.2, 2.4), 0.25, 15.0).sample(squares, rng),
    )
    for place in rng.uniform((0, 0), (ALONG[-1], 25), (3, 2)):
        depth += rng.uniform(1, 2) * np.exp(-np.sum((plan - place) ** 2, axis=1) / 18)
    soil = RandomMedium(rng.uniform(70, 200), 0.2, (15, 15, 2))
    rock = RandomMedium(rng.uniform(700, 2200), 0.25, (18, 18, 6))
    layer = Layer(bottom=np.column_stack([plan, -depth]))
    return Ground(rock, [*bodies, (layer, soil)]), plan, depth


def draw_area(seed):
    rng = np.random.default_rng([1, seed])
    axes = np.array([10, 8, 5]) * (1 if seed % 100 == 0 else rng.uniform(0.75, 1.25, 3))
    place = rng.uniform((22, 6), (55, 19))
    chamber = Ellipsoid(
        (*place, -rng.uniform(4.5, 6.5) - axes[2] / 2), axes, rotation=rng.uniform()
    )
    chamber = None if seed % 3 == 2 else chamber
    ground, plan, depth = uneven(rng, [(chamber, 25.0)] * bool(chamber))
    data = kx.ert.simulate(ground, scheme_on(LINE_SPACING * np.arange(6)), seed=rng)
    inside = ((plan >= 0) & (plan <= (ALONG[-1], 25))).all(axis=1)
    return data.with_noise(0.02, seed=rng), chamber, plan[inside], depth[inside]


def timed(data):
    start = time.perf_counter()
    return kx.interpretation.interpret(data), time.perf_counter() - start


def pierces(hole, chamber):
    down = np.linspace(0, hole.drill_to, 200)
    return bool(chamber and chamber.contains([(hole.x, hole.y, -depth) for depth in down]).any())


def areas(folder, seeds):
    head("Chamber (m)", "Probability", "Off by", "Roof", "Dry holes", "Depth to rock", "Time")
    for seed in seeds:
        data, chamber, plan, depth = cached(folder / f"area {seed}", lambda s=seed: draw_area(s))
        found, seconds = cached(folder / f"area {seed} found", lambda d=data: timed(d))
        cells = ["none", "", "", ""]
        if chamber:
            *place, z = chamber.center
            roof, cells[0] = -z - chamber.axes[2] / 2, " x ".join(f"{a:.0f}" for a in chamber.axes)
            if body := next((body for body in found.bodies if pierces(body, chamber)), None):
                miss = np.hypot(body.x - place[0], body.y - place[1])
                cells[1:] = (
                    f"{body.probability:.0%}",
                    f"{miss:.1f} m",
                    f"{body.roof / roof - 1:+.0%}",
                )
        low, high = found.depth_to_rock_interval(plan)
        error = np.median(np.abs(found.depth_to_rock(plan) / depth - 1))
        rock = f"{error:.0%}; interval holds {np.mean((low < depth) & (depth < high)):.0%}"
        row(
            *cells,
            sum(not pierces(hole, chamber) for hole in found.holes),
            rock,
            f"{seconds:.0f} s",
        )


def draw_line(seed, length, offset):
    """A cave 10 m wide and 5 m high, with its roof at 5 m, that is so long across the line."""
    rng = np.random.default_rng([2, seed])
    cave = Ellipsoid((38.75, 12.5 + offset, -7.5), (10, length, 5))
    data = kx.ert.simulate(uneven(rng, [(cave, 25.0)])[0], scheme_on([12.5]), seed=rng)
    return data.with_noise(0.02, seed=rng), cave


def lines(folder, seeds):
    head("Length across", "Aside", "A hole hits", "Roof", "Width", "A dry hole", "In doubt")
    for length, offset in (200, 0), (20, 0), (8, 0), (8, 3), (8, 6), (8, 10):
        made, dry, doubted = [], [], []
        for seed in seeds:
            name = f"line {seed} {length} {offset}"
            data, cave = cached(folder / name, lambda a=(seed, length, offset): draw_line(*a))
            found, _ = cached(folder / f"{name} found", lambda d=data: timed(d))
            made.append(next((hole for hole in found.holes if pierces(hole, cave)), None))
            dry.append(any(not pierces(hole, cave) for hole in found.holes))
            doubted.append(bool(found.doubts))
        sizes = [[getattr(hole, name) for hole in made if hole] for name in ("roof", "width")]
        sizes = [f"{np.median(some):.1f} m" if some else "" for some in sizes]
        row(
            f"{length} m", f"{offset} m", tally(map(bool, made)), *sizes, tally(dry), tally(doubted)
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=("areas", "lines"))
    parser.add_argument("--count", type=int, default=6)
    parser.add_argument("--first", type=int, default=300)
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := args.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
        globals()[args.study](folder, range(args.first, args.first + args.count))


if __name__ == "__main__":
    main()
