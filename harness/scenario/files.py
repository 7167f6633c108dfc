"""The user's files: found from the scenario's folder, read once, and able to travel."""

import codecs
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from components import Slave
from fmus.errors import InputError, suggest
from fmus.models import ModelOrName, find_model

MOST_BYTES = 250_000_000
BYTE_ORDER_MARKS = [  # UTF-32's begin with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


@dataclass
class Files:
    """Without a `folder` it holds only `contents`, as on a worker that has none of our disks."""

    folder: Path | None
    contents: dict[str, bytes] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        if self.folder is None:
            raise InputError(f"{name}: no such file; paths are relative to the scenario file")
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def read(self, name: str) -> bytes:
        if name not in self.contents:
            self.contents[name] = read_file(self.path(name))
        return self.contents[name]

    def model(self, given: ModelOrName) -> type[Slave]:
        """The sources of a user's model become one more of the `contents`."""
        return find_model(given, self.folder, self.contents)


def read_file(path: Path) -> bytes:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a path; remove the NUL from it")
    try:
        if not path.is_file():
            beside = sorted(p.name for p in path.parent.glob("*") if p.is_file())[:30]
            hint = suggest(path.name, beside) if beside else "check the path"
            raise InputError(f"{path}: no such file; {hint}")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MOST_BYTES // 10**6} MB; "
                "keep only the columns and the years that you need"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with Unix line ends, and whether Windows-1252 had to be assumed."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not {encoding} text ({error}); save it as UTF-8") from None
        text, assumed = data.decode("cp1252", errors="replace"), True
    except (LookupError, ValueError):
        raise InputError(f'there is no encoding {encoding!r}; write one like "cp1251"') from None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a\0")), assumed
