"""Reproducible archives, and files that are written whole or not at all."""

import hashlib
import io
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path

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
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
