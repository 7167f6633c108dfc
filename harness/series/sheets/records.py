"""Tables whose columns have names and types: JSON and Parquet."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

from fmus.errors import InputError

from ...scenario.series import SeriesSpec
from .cells import check_size, check_unpacked
from .preamble import Preamble
from .shapes import Cell
from .table import Table, Tables

JSON_START = re.compile(r'\s*(\[\s*[-\d{\[\]]|\{\s*")')


def is_json(text: str) -> bool:
    """A CSV may begin with a line of JSON, but does not end like it."""
    first, _, rest = text.lstrip().partition("\n")
    is_title = first.rstrip()[-1:] in "]}" and not JSON_START.match(rest) and rest.strip()
    return bool(JSON_START.match(text)) and not is_title


def json_tables(text: str, spec: SeriesSpec) -> Tables:
    """Each list of records or of rows, and each group of equally long lists, by its path."""
    try:
        lines = text.strip().split("\n")
        is_by_line = len(lines) > 1 and lines[0].rstrip().endswith("}")
        document = json.loads(f"[{','.join(lines)}]" if is_by_line else text)
        facts: list[list[Cell]] = []
        tables = dict(_tables_in(document, "", facts))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged JSON ({error}); get it again, or as CSV") from None
    if not tables:
        raise InputError("its JSON holds no list of records; get it as CSV")
    longest = max(len(table.rows) for table in tables.values())
    for table in tables.values():
        table.preamble = Preamble.of([], [f"{key}: {value}" for key, value in facts])
    return {path: table for path, table in tables.items() if len(table.rows) > 1 or longest == 1}


def _tables_in(node: Any, path: str, facts: list[list[Cell]]) -> Iterator[tuple[str, Table]]:
    if isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_column(value)}
        longest = max(map(len, columns.values()), default=0)
        if columns := {key: value for key, value in columns.items() if len(value) == longest}:
            yield path or "top", _table(list(columns), list(zip(*columns.values(), strict=True)))
        for key, value in node.items():
            if not isinstance(value, dict | list):
                facts.append([key, _cell(value)])
            elif not _is_column(value):
                yield from _tables_in(value, f"{path}.{key}".lstrip("."), facts)
    elif _is_column(node):
        yield path, _table([""], [[value] for value in node])
    elif node and all(isinstance(row, list) for row in node):
        yield path, _table([""] * max(map(len, node)), node)
    elif node and all(isinstance(record, dict) for record in node):
        records = [dict(_flattened(record, "")) for record in node]
        if any(isinstance(value, list) and len(value) > 2 for value in records[0].values()):
            for number, record in enumerate(node, 1):
                yield from _tables_in(record, f"{path}.{number}".lstrip("."), facts)
            return
        names = list(dict.fromkeys(name for record in records for name in record))
        check_size(len(records), len(names))
        yield path, _table(names, [[record.get(name) for name in names] for record in records])


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def parquet(data: bytes, spec: SeriesSpec) -> Tables:
    try:
        from pyarrow import ArrowException
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError("it is Parquet; run `pip install pyarrow`, or save it as CSV") from None
    try:
        file = ParquetFile(io.BytesIO(data))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(rows, columns)
        check_unpacked(max(sum(group.total_byte_size for group in groups), 8 * rows * columns))
        found = file.read()
        cells = zip(*(column.to_pylist() for column in found.columns), strict=True)
    except (ArrowException, OSError) as error:
        raise InputError(f"it is damaged Parquet ({error}); get it again") from None
    return {"": _table(found.column_names, list(cells))}


def _table(names: list[str], rows: list[Any]) -> Table:
    check_size(len(rows), len(names))
    if not rows:
        raise InputError("it has no rows; get the whole file")
    cells = [[_cell(value) for value in row] for row in rows]
    return Table([[name] if name else [] for name in names], cells, list(range(1, len(rows) + 1)))


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e300 else ""
    return "" if value is None else str(value).strip()
