"""The forward runs behind a detectability study."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from .._checks import Array, IntArray
from .._numerics.workers import Work
from ..geology import Ground
from ..meshes import Mesh, unpadded_cells
from ._batch import Batch
from ._checkpoint import digest
from ._methods import Method, Resistivity, Traverse, uniform
from ._scan import PROBE, Block, TargetBody


@dataclass(frozen=True)
class Outcome:
    """One survey's noise-free data."""

    line: Traverse
    bodies: list[TargetBody]
    #: ``(2 or 3, n, ...)``: for learning (only for a scan), for the threshold and for scoring.
    barren: Array
    #: ``(n_targets, n, ...)``, in the ground of the last of those.
    with_targets: Array
    #: Over the mean ground with one block changed, and under None with none changed.
    probed: dict[Block | None, Array]


@dataclass(frozen=True)
class Study:
    """The runs of surveys that share their solves.

    All use one mesh, which follows every target, so that barren lines and lines with a target
    have the same discretisation error.
    """

    number: int
    members: dict[str, Method]
    ground: Ground
    with_targets: list[Ground]
    seeds: IntArray
    scanned: bool

    @cached_property
    def method(self) -> Method:
        """One survey with the readings of all members."""
        first, *others = self.members.values()
        if not others or not isinstance(first, Resistivity):
            return first
        abmn = np.vstack([member.scheme.abmn for member in self.members.values()])
        return replace(first, scheme=replace(first.scheme, abmn=abmn))

    @cached_property
    def line(self) -> Traverse:
        return self.method.line(_with_all(self.ground, self.with_targets))

    @cached_property
    def bodies(self) -> list[TargetBody]:
        return [
            TargetBody.of(ground, self.line, self.method.frequency) for ground in self.with_targets
        ]

    @cached_property
    def blocks(self) -> list[Block | None]:
        rows = [row for body in self.bodies for row in body.rows(self.line)]
        return [None, *dict.fromkeys(chain(*rows))] if self.scanned else []

    @cached_property
    def items(self) -> dict[str, tuple[int, int, Block | None]]:
        """Each run's ground (0 is barren, k has target k, -1 is the mean), seed and block."""
        sets = [(name, 0, part) for part, name in enumerate(["learn", "threshold", "barren"])]
        sets += [(f"target {number}", number, 2) for number in range(1, len(self.bodies) + 1)]
        items: dict[str, tuple[int, int, Block | None]] = {
            f"survey {self.number} {name} {index}": (variant, seed, None)
            for name, variant, part in sets
            if self.scanned or part
            for index, seed in enumerate(self.seeds[part].tolist())
        }
        for block in self.blocks:
            items[f"survey {self.number} block {digest([block, PROBE])}"] = (-1, 0, block)
        return items

    def run(self, runs: Batch) -> Iterator[tuple[str, Outcome]]:
        """Each member's name and data."""
        grounds = [self.ground, *self.with_targets]
        method = self.method
        if isinstance(method, Resistivity) and self.line.dim == 3:
            method = replace(method, is_rough=True)
        work = Work(partial(_prepare, method, self.line, grounds), method.foreign)
        values = runs.stacked(work, self.items, self.method.shape)
        n, n_barren, start = self.seeds.shape[1], 2 + self.scanned, 0
        for name, member in self.members.items():
            own = values
            if len(self.members) > 1:
                own = values[:, start : start + len(member.scheme)]
                start += len(member.scheme)
            lines, probed = np.split(own, [len(own) - len(self.blocks)])
            sets = lines.reshape(-1, n, *own.shape[1:])
            by_block = dict(zip(self.blocks, probed, strict=True))
            yield name, Outcome(self.line, self.bodies, sets[:n_barren], sets[n_barren:], by_block)


def studies(
    methods: Mapping[str, Method],
    ground: Ground,
    with_targets: list[Ground],
    seeds: IntArray,
    scanned: bool,
) -> list[Study]:
    """Group the arrays that have the same electrodes, since one solve gives all their readings."""
    groups: dict[Any, dict[str, Method]] = {}
    for name, method in methods.items():
        key: Any = (name,)
        if isinstance(method, Resistivity):
            scheme = method.scheme
            key = digest([scheme.electrodes, scheme.surface])
            key = key if scheme.in_spread.all() else (name,)
        groups.setdefault(key, {})[name] = method
    return [
        Study(number, members, ground, with_targets, seeds, scanned)
        for number, members in enumerate(groups.values(), 1)
    ]


def _with_all(barren: Ground, with_targets: list[Ground]) -> Ground:
    return replace(barren, units=[*barren.units, *(ground.units[-1] for ground in with_targets)])


def _prepare(method: Method, line: Traverse, grounds: list[Ground]) -> Callable[[Any], Array]:
    barren, *with_targets = grounds
    forward = method.prepare(_with_all(barren, with_targets))
    samplers = [forward.sampler(ground) for ground in [*grounds, uniform(barren)]]
    shares = _shares(forward.mesh, line, barren)

    def respond(item: tuple[int, int, Block | None]) -> Array:
        variant, seed, block = item
        factor = 1.0 if block is None else PROBE ** shares(block)
        return forward.respond(lambda hertz: factor * samplers[variant](seed, hertz))

    return respond


def _shares(mesh: Mesh, line: Traverse, ground: Ground) -> Callable[[Block], Array]:
    """How much of each cell a block holds.

    In 2D that goes by the cell's centre. A 3D cell may be as large as a block, so its bounds count.
    """
    if mesh.dim == 2:
        x, depth = line.flatten(ground, mesh.centers).T
        return lambda b: (b[0] <= x) & (x < b[1]) & (b[2] <= depth) & (depth < b[3])
    corners = line.flatten(ground, mesh.nodes)[:, [0, 2, 1]]
    corners = corners[unpadded_cells(mesh)]
    low, high = corners.min(axis=1), corners.max(axis=1)

    def shares(block: Block) -> Array:
        overlaps = np.minimum(high, block[1::2]) - np.maximum(low, block[::2])
        return (overlaps.clip(0) / (high - low)).prod(axis=1)

    return shares
