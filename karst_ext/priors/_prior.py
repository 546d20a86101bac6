"""Evidence brought together as a reference model."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks
from .._checks import BoolArray, FloatArray
from .._errors import InputError
from ..meshes import Line, Mesh, Surface, as_mesh
from ._cells import Cells
from ._claims import Claim, claim
from ._evidence import Evidence, LithologyLog, Soundings

#: Variance of ln resistivity in ground about which nothing is known.
_UNKNOWN_VARIANCE = 1.0
#: The difference of ln resistivity between neighbouring cells that smoothing takes as ordinary.
_ORDINARY_JUMP = 0.2


@dataclass(frozen=True, eq=False, init=False)
class Prior:
    """All that is known about the ground, ready to guide an inversion on any mesh.

    Parameters
    ----------
    evidence : sequence, optional
        `Borehole`, `LithologyLog`, `Horizon`, `Body` and `Soundings` objects, and FDEM sections.
        Where bodies overlap, the later one holds.
    background : float, optional
        The resistivity toward which the reference fades away from the evidence, in ohm m.
    confidence : {"fading", "uniform"}, default "fading"
        With "fading", each cell is held to the reference as firmly as the evidence for it warrants,
        and not at all far from any. With "uniform", every cell has weight 1, as in Wang et al.
        (2016); this needs ``background``.
    sharp_boundaries : bool, default True
        Whether smoothing is relaxed across known boundaries. The paper leaves it alone.

    References
    ----------
    Wang et al. (2016), doi:10.11779/CJGE201609016.

    Examples
    --------
    >>> from karst_ext.priors import Borehole
    >>> Prior([Borehole((30.0, 0.0), [(0, 4), (4, 10)], [50, 900], name="B1")]).names
    ("borehole 'B1'",)
    """

    evidence: tuple[Evidence, ...]
    background: float | None
    confidence: str
    sharp_boundaries: bool

    def __init__(
        self,
        evidence: Iterable[Any] = (),
        background: float | None = None,
        *,
        confidence: str = "fading",
        sharp_boundaries: bool = True,
    ) -> None:
        pieces = evidence if isinstance(evidence, Iterable) else [evidence]
        if background is None and confidence == "uniform":
            raise InputError("uniform confidence needs a value for every cell: give background")
        _checks.assign(
            self,
            evidence=tuple(p if isinstance(p, Evidence) else Soundings(p) for p in pieces),
            background=_checks.optional_positive("background", background),
            confidence=_checks.choice("confidence", confidence, ("fading", "uniform")),
            sharp_boundaries=bool(sharp_boundaries),
        )

    @property
    def names(self) -> tuple[str, ...]:
        """What messages call each piece of evidence: its kind, and its name or number."""
        seen: Counter[str] = Counter()
        names = []
        for piece in self.evidence:
            kind = "log" if isinstance(piece, LithologyLog) else type(piece).__name__.lower()
            seen[kind] += 1
            names.append(f"{kind} {piece.name!r}" if piece.name else f"{kind} {seen[kind]}")
        return tuple(names)

    def on(self, mesh: Any, active_cells: ArrayLike | None = None) -> "Reference":
        """Lay the evidence on a 2D or 3D mesh, as a reference model with weights.

        Depths count from the top of the mesh, or of its active cells. A 2D mesh is the plane
        y = 0, and evidence beside it counts for less with distance.

        Parameters
        ----------
        mesh : Mesh, discretize mesh or pygimli.Mesh
            A mesh of either framework, in m, with z up.
        active_cells : array of bool or int, optional
            The cells to keep, as a mask or as indices. All by default.

        Returns
        -------
        Reference
            The reference model of the (active) cells.

        Raises
        ------
        ValueError
            If a piece of evidence lies outside the mesh.

        Warns
        -----
        UserWarning
            If much of one does, or a collar is not at the top of the mesh.
        """
        view = as_mesh(mesh, active_cells)
        if view.dim == 1:
            raise InputError("mesh must be 2D or 3D to take a prior, not 1D")
        return reference_on(self, view, Line())


class Reference:
    """A prior on the cells of one mesh. `Prior.on` makes it.

    Parameters
    ----------
    prior : Prior
        The evidence.
    cells, claims : object
        The mesh, and what each piece of evidence says of its cells, as `Prior.on` prepares them.

    Attributes
    ----------
    prior : Prior
        The evidence.
    resistivity : (n_cells,) array
        The reference model in ohm m. Where no evidence reaches it is the background, or NaN.
    confidence : (n_cells,) array
        How firmly the evidence speaks for each cell, from 0 to 1.
    weights : (n_cells,) array
        The reference term is ``sum(weights * (ln(model) - ln(resistivity))**2)``.
    """

    def __init__(self, prior: Prior, cells: Cells, claims: dict[int, Claim]) -> None:
        self.prior, self._cells, self._claims = prior, cells, claims
        n_cells = cells.mesh.n_cells
        self._trust = {index: _unblocked(index, claims) for index in claims}
        self.confidence, self.weights, total, summed = np.zeros((4, n_cells))
        #: The piece of evidence with most say in each cell, or -1.
        self._owners = np.full(n_cells, -1)
        for index, piece in claims.items():
            if piece.values is None:
                continue
            confidence = piece.confidence * self._trust[index]
            weights = confidence / (piece.variance + (1 - confidence) * _UNKNOWN_VARIANCE)
            self._owners[weights > self.weights] = index
            np.maximum(self.confidence, confidence, out=self.confidence)
            np.maximum(self.weights, weights, out=self.weights)
            total += weights
            summed += weights * piece.values
        values = summed / np.where(total > 0, total, np.nan)
        if prior.background is not None:
            background = np.log(prior.background)
            values = background + self.confidence * np.nan_to_num(values - background)
        self.resistivity = np.exp(values)
        if prior.confidence == "uniform":
            self.confidence, self.weights = np.ones((2, n_cells)) * ~self._unvalued()

    @classmethod
    def build(cls, prior: Prior, cells: Cells) -> "Reference":
        """Lay each piece of a prior on prepared cells. `Prior.on` does this for any mesh.

        Parameters
        ----------
        prior : Prior
            The evidence.
        cells : object
            The mesh with its ground surface, as `Prior.on` prepares it.

        Returns
        -------
        Reference
            The reference model of those cells.
        """
        pieces = enumerate(zip(prior.evidence, prior.names, strict=True))
        return cls(prior, cells, {i: claim(piece, cells, name) for i, (piece, name) in pieces})

    @property
    def reach(self) -> dict[str, float]:
        """The reach of each borehole in metres, by name."""
        names = self.prior.names
        return {names[i]: piece.reach for i, piece in self._claims.items() if piece.reach}

    def relaxation(self, differences: sparse.sparray | sparse.spmatrix) -> FloatArray:
        """Find how far smoothing is to give way across the known boundaries.

        Parameters
        ----------
        differences : (n_rows, n_cells) sparse matrix
            A roughness operator. Only its pattern matters.

        Returns
        -------
        (n_rows,) array
            A factor from 0 to 1 for each row, which is small across a known boundary.
        """
        rows = sparse.csr_array(abs(sparse.csr_array(differences)) > 0)
        if rows.shape[1] != len(self.weights):
            raise InputError(
                f"differences must have a column for each of the {len(self.weights)} cells, "
                f"not {rows.shape[1]}"
            )
        filled = np.diff(rows.indptr) > 0
        starts = rows.indptr[:-1][filled]
        factors = np.ones(rows.shape[0])
        if not self.prior.sharp_boundaries:
            return factors
        for index, piece in self._claims.items():
            confidence = piece.boundary_confidence
            if piece.sides is None:
                confidence = confidence * self._trust[index]
            levels = piece.levels[rows.indices]
            jumps = np.maximum.reduceat(levels, starts) - np.minimum.reduceat(levels, starts)
            kept = _ORDINARY_JUMP / np.hypot(_ORDINARY_JUMP, jumps)
            relaxed = 1 - np.minimum.reduceat(confidence[rows.indices], starts) * (1 - kept)
            factors[filled] = np.minimum(factors[filled], relaxed)
        return factors

    def _unvalued(self) -> BoolArray:
        """Cells of bodies whose value is for the data to find."""
        cells = np.zeros(len(self.weights), dtype=bool)
        for piece in self._claims.values():
            if piece.sources is None and piece.values is None and piece.sides is not None:
                cells |= piece.sides
        return cells & (self._owners < 0)


class Piece(NamedTuple):
    """One piece of evidence in a `Reference`, for the parts that test it or draw it."""

    number: int
    name: str
    evidence: Evidence
    claim: Claim
    #: The cells in which it has most say.
    owned: BoolArray


def reference_on(
    prior: Prior, mesh: Mesh, line: Line, ground: Surface | None = None, *, has_gaps: bool = False
) -> Reference:
    """`Prior.on` for a mesh that, if it is 2D, stands on ``line``. The rest is as for `Cells`."""
    return Reference.build(prior, Cells(mesh, line, ground, has_gaps))


def pieces_of(reference: Reference) -> list[Piece]:
    """The evidence that a reference holds."""
    prior = reference.prior
    return [
        Piece(n, prior.names[n], prior.evidence[n], claim, reference._owners == n)
        for n, claim in reference._claims.items()
    ]


def revised(reference: Reference, piece: Piece, claim: Claim | None) -> Reference:
    """The reference with another claim for one piece, or without that piece."""
    claims = reference._claims | {piece.number: claim}
    return Reference(reference.prior, reference._cells, {n: c for n, c in claims.items() if c})


def checked_prior(prior: Prior | None) -> Prior:
    """The prior, or one without evidence."""
    prior = Prior() if prior is None else prior
    _checks.instance("prior", prior, Prior, cure="give Prior([...]), or None")
    return prior


def checked_options(weight: float, smoothing: str, name: str = "weight") -> tuple[float, str]:
    """The prior's weight, and what smoothing acts on."""
    return (
        _checks.non_negative_number(name, weight),
        _checks.choice("smoothing", smoothing, ("model", "step")),
    )


def _unblocked(index: int, claims: dict[int, Claim]) -> FloatArray:
    """How much of a claim stands in each cell: values do not spread across known boundaries."""
    piece = claims[index]
    share = np.ones_like(piece.confidence)
    for other_index, other in claims.items():
        if other.sides is None or other_index == index:
            continue
        if piece.sources is not None:
            blocked = other.sides != other.sides[piece.sources]
        else:
            blocked = other.sides & (other.sources is None and other_index > index)
        share *= 1 - blocked * other.boundary_confidence
    return share
