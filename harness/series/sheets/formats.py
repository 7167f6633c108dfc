"""From bytes to tables. A named format is known by its signature, before anything is guessed."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fmus.errors import InputError

from ...scenario.files import decode
from ...scenario.series import SeriesSpec
from . import nem12, records, result_mat, simulators, weather
from .block import find_table
from .cells import check_size, text_sheet, workbook_sheets
from .packed import ZIP
from .table import Table, Tables

HEAD = 100_000  # characters, within which a signature lies
NOT_READ = {
    "an old or a locked Excel file": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument file": rb"PK\x03\x04.{26}mimetype",
    "a 7z, RAR, bzip2, xz or zstd archive": rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar",
    "a PDF": rb"%PDF-",
    "a MATLAB workspace": rb"MATLAB \d",
    "HDF5 or NetCDF": rb"\x89HDF|CDF[\x01\x02\x05]",
    "an SQLite database": rb"SQLite format",
    "Feather": rb"ARROW1",
    "XML or a web page": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)",
    "NEM13, which has no intervals": rb"100,NEM13,",
}


def _workbook(data: bytes, spec: SeriesSpec) -> Tables:
    tables, failure = {}, InputError("it has no sheet; save it again")
    for sheet in workbook_sheets(data):
        try:
            tables[sheet.name] = find_table(sheet, spec.rows)
        except InputError as error:  # a cover sheet, perhaps
            failure = InputError(f"sheet {sheet.name!r}: {error}")
            if "holds no numbers" not in str(error) and len(sheet.rows) > 50:
                raise failure from None
    if not tables:
        raise failure
    return tables


def _is_modelica(text: str) -> bool:
    return text.startswith("#1") and any(map(simulators.MODELICA_TABLE.match, text.split("\n")))


BINARY: dict[str, tuple[Callable[[bytes], Any], Callable[[bytes, SeriesSpec], Tables]]] = {
    "Parquet": (lambda data: data.startswith(b"PAR1"), records.parquet),
    "a Modelica result": (result_mat.is_result, result_mat.result_mat),
}
TEXT: dict[str, tuple[Callable[[str], Any], Callable[[str, SeriesSpec], Tables]]] = {
    "EPW": (lambda text: text.startswith("LOCATION,"), weather.epw),
    "DWD TRY": (lambda text: weather.TRY_HEADER.search(text[:10_000]), weather.dwd_try),
    "TMY3": (weather.TMY3_HEADER.search, weather.tmy3),
    "a Modelica table": (_is_modelica, simulators.modelica_tables),
    "TRNSYS output": (simulators.TRNSYS.match, simulators.trnsys),
    "IDA ICE output": (simulators.IDA_ICE.match, simulators.ida_ice),
    "NEM12": (nem12.NEM12.match, nem12.nem12),
    "JSON": (records.is_json, records.json_tables),
}
"""For each name, what knows its signature and what reads it."""


def read_tables(data: bytes, spec: SeriesSpec) -> Tables:
    for name, signature in NOT_READ.items():
        if re.match(signature, data[:1000], re.S):
            raise InputError(f"it is {name}; save it as xlsx or CSV")
    if data.startswith(ZIP):
        return _workbook(data, spec)
    for name, (has_signature, read) in BINARY.items():
        if has_signature(data):
            return _named(name, read(data, spec), spec)
    text, is_not_utf8 = decode(data, spec.encoding)
    tables = _of_text(text, spec)
    for table in tables.values():
        if is_not_utf8:
            table.notes.assume("it is not UTF-8, and is read as Windows-1252")
    return tables


def _of_text(text: str, spec: SeriesSpec) -> Tables:
    name = next((name for name, (has_it, _) in TEXT.items() if has_it(text[:HEAD])), None)
    if name != "JSON":
        longest = max(text.split("\n"), key=len)
        columns = max(len(longest.split()), *(longest.count(mark) + 1 for mark in ",;\t|"))
        check_size(text.count("\n"), columns)
    if name:
        return _named(name, TEXT[name][1](text, spec), spec)
    return {"": find_table(text_sheet(text, spec.rows), spec.rows)}


def _named(name: str, tables: Tables, spec: SeriesSpec) -> Tables:
    for table in tables.values():
        table.notes.assume(f"it is read as {name}")
    return {key: _within(table, spec.rows) for key, table in tables.items()}


def _within(table: Table, rows: tuple[int, int] | None) -> Table:
    if not rows:
        return table
    kept = [i for i, line in enumerate(table.lines) if rows[0] <= line <= rows[1]]
    if not kept:
        raise InputError(f"its table is in rows {table.lines[0]} to {table.lines[-1]}; set `rows`")
    return replace(table, rows=[table.rows[i] for i in kept], lines=[table.lines[i] for i in kept])
