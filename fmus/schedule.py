"""A table of inputs as a model of its own, so that a system can be wired from FMUs alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from components.slave import BaseSlave
from components.variables import ONE, SECOND, Scalar, Variable, internal, output


class Schedule(BaseSlave):
    """Gives at each time the values for the step that starts then."""

    elapsed: float = internal(SECOND, "Time since the start")

    value: list[float]
    COLUMNS: ClassVar[list[Variable]]
    TABLE: ClassVar[tuple[float, ...]]  # row by row
    WIDTH: ClassVar[int]
    ROWS: ClassVar[int]
    PERIOD: ClassVar[float]

    @classmethod
    def of(cls, columns: Mapping[Variable, Sequence[float]], period: float) -> type["Schedule"]:
        rows = list(zip(*columns.values(), strict=True))
        table = {
            "TABLE": tuple(float(value) for row in rows for value in row),
            "COLUMNS": list(columns),
        }
        shape = {"WIDTH": len(columns), "ROWS": len(rows), "PERIOD": float(period)}
        values = {"value": output(ONE, "", size=len(columns)), "__doc__": cls.__doc__}
        return type("Schedule", (cls,), table | shape | values)

    @classmethod
    def scalars(cls) -> list[Scalar]:
        """Each with the name and the unit of the input that it is for."""
        return [
            Scalar(
                column.name,
                replace(column, name="value", causality="output", profile=(0.0,) * cls.WIDTH),
                index,
            )
            for index, column in enumerate(getattr(cls, "COLUMNS", []))
        ]

    def initialise(self) -> None:
        self.step(0.0)

    def step(self, dt: float) -> None:
        self.elapsed += dt
        row = int(min(self.elapsed / self.PERIOD + 1e-6, self.ROWS - 1))
        for column in range(self.WIDTH):
            self.value[column] = self.TABLE[row * self.WIDTH + column]
