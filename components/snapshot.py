"""The bytes of a serialized state, which the Python and the native FMUs share.

Little-endian: "TFMU", format version (u32), layout checksum (u32), the values (f64 each), and
the CRC-32 of all that (u32).
"""

import struct
import zlib
from collections.abc import Iterable, Sequence

MAGIC = b"TFMU"
FORMAT_VERSION = 1
HEADER = struct.Struct("<4sII")

FOREIGN = "these bytes are not a state of a thermofmu FMU"
NEWER = "this state has a format version that this FMU does not know: use a newer FMU"
OTHER_MODEL = "this state belongs to another model"
DAMAGED = "this state is cut short or damaged"


def layout_checksum(model: str, variables: Iterable[str]) -> int:
    """Tells models apart. Changing a model's variables changes it, and then needs a migration."""
    return zlib.crc32(" ".join([model, *variables]).encode())


def pack(layout: int, values: Sequence[float]) -> bytes:
    body = HEADER.pack(MAGIC, FORMAT_VERSION, layout) + struct.pack(f"<{len(values)}d", *values)
    return body + struct.pack("<I", zlib.crc32(body))


def unpack(layout: int, count: int, data: bytes) -> tuple[float, ...]:
    if not MAGIC.startswith(data[:4]):
        raise ValueError(FOREIGN)
    if len(data) < HEADER.size:
        raise ValueError(DAMAGED)
    _, version, found = HEADER.unpack_from(data)
    if version != FORMAT_VERSION:
        raise ValueError(NEWER)
    if found != layout:
        raise ValueError(OTHER_MODEL)
    if data[HEADER.size + 8 * count :] != struct.pack("<I", zlib.crc32(data[:-4])):
        raise ValueError(DAMAGED)
    return struct.unpack_from(f"<{count}d", data, HEADER.size)
