"""The result files of Dymola and OpenModelica: matrices in the format of MATLAB 4."""

import io
import re
from typing import Any

import numpy as np

from fmus.errors import InputError, suggest

from ...basics.arrays import Floats
from ...scenario.series import SeriesSpec
from .cells import check_size
from .simulators import simulated
from .table import Table, Tables

UNIT = re.compile(r"\[([^\]|:]+)[^\]]*\]$")  # it ends a description, as in "Heat flow [W|kW]"


def is_result(data: bytes) -> bool:
    return data[20:26] == b"Aclass"


def result_mat(data: bytes, spec: SeriesSpec) -> Tables:
    """Only the time, and the one variable that `column` names."""
    try:
        name, unit, times, values = _variable(data, spec.column)
    except InputError:
        raise
    except Exception:  # scipy passes on whatever a cut file makes its parser raise
        raise InputError("it is a damaged Modelica result; simulate it again") from None
    check_size(len(times), 2)
    times = times.round()
    kept = np.append(np.diff(times) > 0, True)  # an event has a row before it and one after
    if not spec.logged:
        values = np.append(values[0], (values[:-1] + values[1:]) / 2)
        kept = np.roll(kept, 1)
    rows = np.column_stack([times, values])[kept].tolist()
    labels = [["time"], [f"{name} [{unit}]" if unit else name, name]]
    table = Table(labels, rows, (np.flatnonzero(kept) + 1).tolist(), has_no_gaps=True)
    return simulated(table, 0, 1, "start" if spec.logged else "end")


def _variable(data: bytes, column: int | str | None) -> tuple[str, str, Floats, Floats]:
    from scipy.io import loadmat

    matrices = loadmat(io.BytesIO(data), chars_as_strings=False)
    if "binTrans" in _texts(matrices["Aclass"]):
        matrices = {key: np.transpose(value) for key, value in matrices.items()}
    names = _texts(matrices["name"])
    if column not in names:
        hint = suggest(str(column), names[1:200] if column is None else names)
        raise InputError(f"set `column` to the name of a variable; {hint}")
    number = names.index(str(column))
    block, place = matrices["dataInfo"][number, :2].astype(int).tolist()
    times = matrices["data_2"][:, 0].astype(float)
    values = np.sign(place) * matrices[f"data_{block or 2}"][:, abs(place) - 1].astype(float)
    if block == 1:  # a parameter
        values = np.full(len(times), values[0])
    unit = UNIT.search(_texts(matrices["description"][number : number + 1])[0])
    return names[number], unit[1] if unit else "", times, values


def _texts(characters: Any) -> list[str]:
    return ["".join(row).strip("\0 ") for row in characters.tolist()]
