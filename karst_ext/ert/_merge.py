"""Several schemes or data sets of one site as one."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from .._checks import Array
from .._errors import InputError
from ._data import COLUMNS, Data
from ._scheme import REMOTE, Scheme

#: Electrodes of two schemes are the same one within this share of the spacing: enough for
#: positions that were rounded, and too little to change a geometric factor by much.
SAME_ELECTRODE = 0.02
#: Repeats on one line agree to a few per cent; see the field lines in docs/validation/.
_OTHER_GROUND = 0.1


def merge_schemes(schemes: Sequence[Scheme]) -> Scheme:
    """All the readings in turn, on one list of electrodes that begins with the first scheme's."""
    if len({scheme.electrodes.shape[1] for scheme in schemes}) > 1:
        raise InputError(
            "some of the data have electrodes as x, z and others as x, y, z: give all their "
            "positions in the same coordinates"
        )
    if len(systems := {scheme.crs for scheme in schemes if scheme.crs}) > 1:
        raise InputError(
            f"the electrodes are in different systems, {sorted(systems)}: give them all in one"
        )
    electrodes, rows = schemes[0].electrodes, [schemes[0].abmn]
    tolerance = SAME_ELECTRODE * min(scheme.spacing for scheme in schemes)
    for scheme in schemes[1:]:
        distances, numbers = KDTree(electrodes).query(scheme.electrodes)
        new = distances > tolerance
        numbers[new] = len(electrodes) + np.arange(new.sum())
        electrodes = np.vstack([electrodes, scheme.electrodes[new]])
        rows.append(np.where(scheme.abmn == REMOTE, REMOTE, numbers[scheme.abmn]))
    surfaces = [scheme.surface for scheme in schemes if scheme.surface is not None]
    surface = max(surfaces, key=np.size, default=None)
    return Scheme(electrodes, np.vstack(rows), surface, crs=min(systems, default=None))


def merge(datasets: Sequence[Data]) -> Data:
    """All the readings in turn, on the electrodes of `merge_schemes`.

    A column that only some of the data have is NaN in the rows of the others. Real values among
    complex ones have a phase of zero.
    """
    if len(datasets) == 1:
        return datasets[0]
    frequencies = sorted({data.frequency for data in datasets} - {0.0})
    if len(frequencies) > 1:
        listed = ", ".join(f"{frequency:g}" for frequency in frequencies)
        raise InputError(f"the data are at {listed} Hz: give data of one frequency")
    scheme = merge_schemes([data.scheme for data in datasets])
    columns = {name: _joined(datasets, name) for name in COLUMNS}
    return Data(scheme, frequency=max(frequencies, default=0.0), **columns)  # type: ignore[arg-type]


def is_other_ground(first: Data, second: Data) -> bool:
    """Whether the second mostly repeats the first's readings, but with other values.

    That is what two lines look like, if each has only the distances along its own tape.
    """
    rows = map(tuple, merge_schemes([first.scheme, second.scheme]).abmn)
    ours, theirs = (
        dict(zip(islice(rows, len(d)), d.amplitude, strict=True)) for d in (first, second)
    )
    shared = np.array([(ours[key], theirs[key]) for key in ours.keys() & theirs.keys()])
    if 2 * len(shared) <= len(theirs):
        return False
    with np.errstate(all="ignore"):
        changes = np.abs(np.log(np.abs(np.divide(*shared.T))))
    changes = changes[np.isfinite(changes)]
    return bool(len(changes) and np.quantile(changes, 0.75) > _OTHER_GROUND)


def _joined(datasets: Sequence[Data], name: str) -> Array | None:
    columns = [getattr(data, name) for data in datasets]
    if not (given := [column for column in columns if column is not None]):
        return None
    widths = max(column.shape[1:] for column in given)
    blocks = [np.full((len(data), *widths), np.nan, np.result_type(*given)) for data in datasets]
    for block, column in zip(blocks, columns, strict=True):
        if column is not None:
            block[tuple(map(slice, column.shape))] = column
    return np.concatenate(blocks)
