"""From a TOML file or a dict, with overrides, to a validated scenario."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from fmus.errors import InputError, suggest
from fmus.models import entry_of
from fmus.own.source import own_errors

from .files import Files, decode, read_file
from .keys import Keys, UnknownKeyError, invisible_in
from .schema import Scenario

Schema = TypeVar("Schema", bound=Keys)
Tables = dict[str, Any]
Source = str | PathLike[str] | Mapping[str, Any]

DEEPEST = 20
TOO_DEEP = f"it is nested more than {DEEPEST} deep, which no scenario needs; check its brackets"
TOO_LARGE = "an integer has hundreds of digits, which is too large; correct it"
QUOTED_PATH = re.compile(r'(\b(?:file|fmu|model)\s*=\s*)"([^"\n]*)"')
KEY_PART = re.compile(r'"([^"]*)"|([^.]+)')
NAMED_TABLES = {"run", *(n for n, f in Scenario.model_fields.items() if f.default_factory is dict)}


@dataclass(frozen=True)
class Document:
    """A scenario as written, and the files that it names."""

    name: str
    tables: Tables
    files: Files

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Document":
        tables = _copied(self.tables)
        for key, value in overrides.items():
            _override(tables, key, value)
        return replace(self, tables=tables)

    def contents(self) -> dict[str, bytes]:
        """Of all files and models that it names. With these it runs on any machine."""

        def walk(table: Tables) -> Iterator[str]:
            for key, value in table.items():
                if isinstance(value, dict):
                    yield from walk(value)
                elif key in ("file", "fmu") and isinstance(value, str):
                    yield value

        contents = {name: self.files.read(name) for name in walk(self.without_cases().tables)}
        self._with_classes()
        entries = [entry_of(table["model"]) for _, table in _tables_with_a_model(self.tables)]
        return contents | {e: self.files.contents[e] for e in entries if e in self.files.contents}

    def without_cases(self) -> "Document":
        return replace(self, tables={k: v for k, v in self.tables.items() if k != "case"})

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this scenario's name before the message of any bad input."""
        try:
            with own_errors():
                yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def validated(self) -> Scenario:
        return self.read_as(Scenario)

    def read_as(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self._with_classes())
        except ValidationError as error:
            raise InputError(_message(error.errors()[0])) from None

    def _with_classes(self) -> Tables:
        """The tables, with each model's class in the place of its name."""
        tables = _copied(self.tables)
        for key, table in _tables_with_a_model(tables):
            try:
                table["model"] = self.files.model(table["model"])
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return tables


def _tables_with_a_model(tables: Tables) -> Iterator[tuple[str, Tables]]:
    """Each with the key of that model: a scenario's storages, or the file of a fit itself."""
    storages = tables.get("storage")
    named = (
        {f"storage.{n}.model": t for n, t in storages.items()} if isinstance(storages, dict) else {}
    )
    for key, table in (named | {"model": tables}).items():
        if isinstance(table, dict) and "model" in table:
            yield key, table


def open_scenario(source: Source) -> Document:
    if isinstance(source, Mapping):
        return _document("scenario", source, Path.cwd())
    path = Path(source)
    data = read_file(path)
    try:
        # To TOML, "data\new.csv" would hold a line break.
        text = QUOTED_PATH.sub(lambda m: f'{m[1]}"{_with_slashes(m[2])}"', decode(data)[0])
        tables = _parsed(text)
    except InputError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return _document(path.name, tables, path.absolute().parent)


def _document(name: str, tables: Mapping[str, Any], folder: Path) -> Document:
    document = Document(name, {}, Files(folder))
    with document.blamed():
        return replace(document, tables=_copied(tables))


def _parsed(text: str) -> Tables:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        odd = invisible_in(text.split("\n")[int(place[1]) - 1 if place else -1])
        fix = f"that line has a {odd}: retype it" if odd else 'texts need quotes, like "60 MW"'
        raise InputError(f"{error}; {fix}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError:  # Python refuses to read an integer of thousands of digits
        raise InputError(TOO_LARGE) from None


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, else a text."""
    try:
        return _parsed(f"value = {text}")["value"]
    except InputError:
        return text


def _with_slashes(path: str) -> str:
    if re.search(r"\\u[0-9a-fA-F]{4}", path) and not re.search(r"\\[^u\\]", path):
        return path  # a proper TOML escape
    share = "/" if path.startswith("\\\\") else ""
    return share + re.sub(r"\\+", "/", path)


def _copied(table: Mapping[Any, Any], path: tuple[str, ...] = ()) -> Tables:
    """Copies the tables, but not the values, which may be long series. None leaves a key out."""
    return {k: _plain(v, (*path, str(k))) for k, v in table.items() if v is not None}


def _plain(value: Any, path: tuple[str, ...]) -> Any:
    if len(path) > DEEPEST:
        raise InputError(f"{'.'.join(filter(None, path[:3]))}: {TOO_DEEP}")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{'.'.join(filter(None, path))}: {TOO_LARGE}")
    if isinstance(value, Mapping):
        return _copied(value, path)
    if isinstance(value, list):
        for item in value:
            if not isinstance(item, float):
                _plain(item, (*path, ""))
    if isinstance(value, np.number | np.bool):
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _override(tables: Tables, key: str, value: Any) -> None:
    *path, last = [quoted or bare for quoted, bare in KEY_PART.findall(key)] or [""]
    value, table = _plain(value, (*path, last)), tables
    for depth, part in enumerate(path):
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            owner = ".".join(path[: depth + 1])
            raise InputError(f"{key}: {owner} is a single value; set it as a whole")
    if value is None or (isinstance(value, str) and not value):
        if table.pop(last, None) is None:
            raise InputError(f"{key}: there is nothing to remove; {suggest(last, table)}")
    else:
        table[last] = value


def _message(error: Any) -> str:
    place = [str(part) for part in error["loc"]]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        place.append(cause.key)
    if cause is not None:
        text = str(cause)
    elif error["type"] == "missing":
        text = "this key is missing; add it, or check the table's name"
    elif error["type"] in ("model_type", "dict_type"):
        text = "it must be a table"
        if place[0] in NAMED_TABLES and len(place) <= 2:
            text = f"each needs a table with a name of its own, like [{place[0]}.main]"
    else:
        if place[-1] in ("int", "str", "bool", "float", "[key]") or "[" in place[-1]:
            place.pop()  # pydantic's name for one choice of a union
        rule = error["msg"].replace("Input should", "it must")
        text = f"{error['input']!r:.60} is not allowed: {rule}"
    return f"{'.'.join(place)}: {text}"
