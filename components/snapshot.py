"""The bytes of a serialized state, which the Python and the native FMUs share.

Little-endian: "TFMU", format version (u32), layout checksum (u32), the values (f64 each), and
the CRC-32 of all that (u32). The checksum tells the model and its edition.
"""

import struct
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .variables import Variable

MAGIC = b"TFMU"
FORMAT_VERSION = 1
HEADER = struct.Struct("<4sII")
LEADING = 3  # values before the model's own: time, phase, and whether it has warned

FOREIGN = "these bytes are not a state of a thermofmu FMU"
NEWER = "this state has a format version that this FMU does not know: use a newer FMU"
OTHER_MODEL = "this state belongs to another model, or to a later release of this one"
DAMAGED = "this state is cut short or damaged"


class Piece(NamedTuple):
    """Values that are saved together: a variable, or the elements of an array in one edition."""

    variable: Variable
    edition: int
    first: int
    stop: int


def pieces(variables: Collection[Variable]) -> list[Piece]:
    """In the order of a saved state."""
    found, later = [], []
    for variable in variables:
        size = variable.size or 1
        edition, released = variable.growth or (variable.edition, size)
        found.append(Piece(variable, variable.edition, 0, released))
        if variable.growth:
            later.append(Piece(variable, edition, released, size))
    return sorted(found + later, key=lambda piece: piece.edition)


def layouts(model: str, saved: Sequence[Piece]) -> dict[int, int]:
    """For each edition of a model, the oldest first: its checksum, and how many values it has."""
    found = {}
    for edition in sorted({piece.edition for piece in saved}):
        known = [piece for piece in saved if piece.edition <= edition]
        checksum = zlib.crc32(" ".join([model, *(piece.variable.name for piece in known)]).encode())
        found[checksum] = sum(piece.stop - piece.first for piece in known)
    return found


def pack(layout: int, values: Sequence[float]) -> bytes:
    body = HEADER.pack(MAGIC, FORMAT_VERSION, layout) + struct.pack(f"<{len(values)}d", *values)
    return body + struct.pack("<I", zlib.crc32(body))


def unpack(counts: Mapping[int, int], data: bytes) -> tuple[float, ...]:
    """The values of a state in any of these layouts."""
    if not MAGIC.startswith(data[:4]):
        raise ValueError(FOREIGN)
    if len(data) < HEADER.size:
        raise ValueError(DAMAGED)
    _, version, found = HEADER.unpack_from(data)
    if version != FORMAT_VERSION:
        raise ValueError(NEWER)
    if found not in counts:
        raise ValueError(OTHER_MODEL)
    count = LEADING + counts[found]
    if data[HEADER.size + 8 * count :] != struct.pack("<I", zlib.crc32(data[:-4])):
        raise ValueError(DAMAGED)
    return struct.unpack_from(f"<{count}d", data, HEADER.size)
