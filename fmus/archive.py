"""Reproducible archives, and files that are written whole or not at all."""

import hashlib
import io
import itertools
import logging
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

log = logging.getLogger(__name__)

Files = dict[str, bytes]


def digest(files: Mapping[str, bytes]) -> str:
    """32 hex digits that change with any name or content."""
    sha = hashlib.sha256()
    for name, content in sorted(files.items()):
        sha.update(f"{name}\0{len(content)}\0".encode() + content)
    return sha.hexdigest()[:32]


def source_of(path: Path) -> bytes:
    """A source file with Unix line ends, however it was checked out."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def zipped(files: Mapping[str, bytes]) -> bytes:
    """A zip archive that depends on nothing but `files`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system = 3
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def write_whole(path: Path, content: bytes) -> None:
    with _drafts({path: content}) as drafts:
        drafts[path].replace(path)


def write_together(files: Mapping[Path, bytes]) -> list[Path]:
    """Replace all of these files or none, and return where each is.

    One that another program holds open is written beside it, as in `timeseries (2).csv`.
    """
    with _drafts(files) as drafts:
        return [_put_in_place(draft, path) for path, draft in drafts.items()]


@contextmanager
def _drafts(files: Mapping[Path, bytes]) -> Iterator[dict[Path, Path]]:
    drafts = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex}") for path in files}
    try:
        for path, draft in drafts.items():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(files[path])
            except OSError as error:
                advice = "make room, or choose another folder; nothing was replaced"
                raise type(error)(f"{path} cannot be written: {error.strerror}; {advice}") from None
        yield drafts
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _put_in_place(draft: Path, path: Path) -> Path:
    try:
        draft.replace(path)
    except (PermissionError, IsADirectoryError):
        others = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        beside = next(other for other in others if not other.exists())
        draft.rename(beside)
        log.warning("%s is in use, and still of an earlier run; the new one is %s", path, beside)
        return beside
    return path
