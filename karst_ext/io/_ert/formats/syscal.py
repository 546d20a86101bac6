"""The .bin files of IRIS's Syscal and of Prosys, turned into the table that Prosys would export."""

import struct

from ..._text.layout import cut_off
from ..._text.source import Source

#: The versions of the format with this layout; the kind of instrument and a comment follow.
_VERSIONS = (b"\1\0\0\x80", b"\2\0\0\x80")
#: The bytes before the first record.
_HEADING = 4 + 1 + 1024
#: The array, how much the record's end holds, the pulse, the delay, two flags, 12 coordinates,
#: Sp, Vp, In, Rho, M, Dev., and the length and chargeability of 20 windows.
_RECORD = struct.Struct("<2h2f2h58f")
#: By the second field: a record may end with voltages and a temperature, and then with a date.
_SIZES = {0: 280, 1: 280, 2: 296, 3: 304}
_TITLES = [
    "Mdly",
    *(f"Spa.{number}" for number in range(1, 13)),
    *("Sp", "Vp", "In", "Rho", "M", "Dev."),
    *(f"{name}{number}" for name in ("TM", "M") for number in range(1, 21)),
]


def as_text(source: Source, raw: bytes) -> str | None:
    """A header and a line for each record, or None for any other file."""
    if raw[1:4] != b"\0\0\x80":
        return None
    not_read = source.error(
        "this Syscal file is damaged, or of a version that is not read: open it in Prosys, and "
        "export it as a spreadsheet"
    )
    if raw[:4] not in _VERSIONS:
        raise not_read
    lines, start = ["\t".join(_TITLES)], _HEADING
    while start + _RECORD.size <= len(raw):
        _, ending, _, delay, _, _, *values = _RECORD.unpack_from(raw, start)
        if ending not in _SIZES:
            raise not_read
        lines.append("\t".join(f"{value:.7g}" for value in (delay, *values)))
        start += _SIZES[ending]
    if start != len(raw) or len(lines) == 1:
        raise cut_off(source, "its last record is incomplete")
    return "\n".join([*lines, ""])
