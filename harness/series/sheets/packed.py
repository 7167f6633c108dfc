"""Files inside zip and gz."""

import gzip
import io
import zipfile
import zlib

from fmus.errors import InputError, suggest

from ...scenario.files import MOST_BYTES
from .cells import check_unpacked

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
OF_AN_OFFICE = ("[Content_Types].xml", "mimetype")


def unpacked(data: bytes, member: int | str | None) -> tuple[bytes, bool]:
    """The file inside, or the same file; and whether `member` has chosen it among several."""
    try:
        if data.startswith(GZIP):
            check_unpacked(int.from_bytes(data[-4:], "little") if _is_whole(data) else 0)
            inside = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
            check_unpacked(len(inside))
            return inside, False
        if data.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if not set(OF_AN_OFFICE) & set(archive.namelist()):
                    return _member(archive, member)
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        kind = "gz file" if data.startswith(GZIP) else "xlsx workbook or zip"
        raise InputError(f"it is not a readable {kind} ({error}); get it again") from None
    return data, False


def _is_whole(data: bytes) -> bool:
    """Whether the size at its end can be one: nothing packs more than a thousandfold."""
    return int.from_bytes(data[-4:], "little") <= 1032 * len(data)


def _member(archive: zipfile.ZipFile, wanted: int | str | None) -> tuple[bytes, bool]:
    files = {
        entry.filename: entry
        for entry in archive.infolist()
        if not (entry.is_dir() or entry.filename.rpartition("/")[2].startswith("."))
    }
    names = list(files)
    if len(names) > 1 and wanted is not None:
        numbered = enumerate(names, 1)
        names = [n for i, n in numbered if wanted in (i, n, n.rpartition("/")[2])]
    if len(names) != 1:
        hint = suggest(str(wanted), files) if wanted else f"choose from {', '.join(names[:30])}"
        raise InputError(f"it is a zip of {len(files)} files; set `sheet` to one of them; {hint}")
    check_unpacked(files[names[0]].file_size)
    return archive.read(files[names[0]]), len(files) > 1
