"""The FMU that is simulated or fitted: its names, and one pass through a table of inputs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

from components import Slave
from fmus.cache import unpacked
from fmus.errors import InputError, suggest
from fmus.native.compiler import this_platform
from fmus.python import PLATFORMS

from ..basics.arrays import Floats
from ..hosting import foreign
from ..hosting.fmu import Fmu, FmuFailure
from ..scenario.experiment import Experiment
from ..scenario.files import Files
from .quantity import Quantity, exported_model, of_a_class, of_an_fmu


@contextmanager
def at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


@dataclass
class Subject:
    name: str
    folder: Path
    description: Any
    quantities: dict[str, Quantity]
    model: type[Slave] | None  # also where one of ours comes as a file
    is_a_class: bool

    @classmethod
    def open(cls, spec: Experiment, files: Files, native: bool, stack: ExitStack) -> "Subject":
        if spec.model:
            folder = unpacked(spec.model, native or this_platform() not in PLATFORMS)
            description = fmpy.read_model_description(folder, validate=False)
            quantities = of_a_class(spec.model, description)
            return cls(spec.model.identifier, folder, description, quantities, spec.model, True)
        assert spec.fmu
        with at("fmu"):
            folder, description = stack.enter_context(foreign.unpacked(files.read(spec.fmu)))
        return cls(
            spec.fmu,
            folder,
            description,
            of_an_fmu(description),
            exported_model(description),
            False,
        )

    def instance(self, values: Mapping[str, Any]) -> Slave:
        """Of that model's class, initialised."""
        assert self.model
        store = self.model()
        for name, variable, index in self.model.scalars():
            if variable.causality == "parameter" and (quantity := self.quantities.get(name)):
                value = variable.kind(quantity.link.own(values.get(name, quantity.start)))
                if index is None:
                    setattr(store, name, value)
                else:
                    getattr(store, variable.name)[index] = value
        store.initialise()
        return store

    def named(self, name: str, role: str) -> Quantity:
        fitting = {
            known: q
            for known, q in self.quantities.items()
            if (q.settable if role == "parameter" else q.link.type != "String")
            and (role != "input" or q.link.causality == "input")
            and (role != "output" or not q.settable or q.link.causality in ("output", "local"))
        }
        if name not in fitting:
            hint = suggest(name, list(fitting)[:5000])
            if f"{name}[1]" in fitting:
                hint = f'name one of its elements, like "{name}[1]"'
            raise InputError(f"{self.name} has no {role} {name!r}; {hint}")
        return fitting[name]

    @property
    def outputs(self) -> list[str]:
        found = self.quantities.items()
        return [n for n, q in found if q.link.causality == "output" and q.link.type != "String"]

    def values(self, key: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """A table of parameters, with each element of an array under its own name."""
        found = {}
        for name, written in given.items():
            with at(f"{key}.{name}"):
                elements = [n for n in self.quantities if n.startswith(f"{name}[")] or [name]
                items = written if isinstance(written, list) else [written] * len(elements)
                if len(items) != len(elements):
                    raise InputError(f"it has {len(items)} values; give {len(elements)}")
                for element, item in zip(elements, items, strict=True):
                    found[element] = self.named(element, "parameter").value(item)
        return found

    def implied(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """As in a scenario, a start profile that is given is used."""
        has_profile = any(name.startswith("temp_start[") for name in values)
        has_profile &= self.is_a_class and "use_temp_start" in self.quantities
        return ({"use_temp_start": True} if has_profile else {}) | dict(values)

    def play(
        self,
        values: Mapping[str, Any],
        times: Floats,
        inputs: Mapping[str, Floats],
        outputs: Sequence[str],
        start_time: float = 0.0,
    ) -> tuple[Floats, list[str]]:
        """A row of outputs for each of the times, and the FMU's warnings.

        An input's value holds from its time on. The first is `start_time` on the FMU's clock.
        """
        links = {name: quantity.link for name, quantity in self.quantities.items()}
        # Whole columns are converted at once, and the FMU is stepped in its own units.
        plain = {name: replace(link, factor=1.0, offset=0.0) for name, link in links.items()}
        table = np.empty((len(times), len(inputs)))
        for i, (name, column) in enumerate(inputs.items()):
            table[:, i] = links[name].own(column)
        starts = self.implied(values) | {name: column[0] for name, column in inputs.items()}
        elapsed = (times - times[0]).tolist()
        with closing(Fmu(self.folder, self.description, "run", plain, start_time)) as fmu:
            linked = [(self.quantities[n].alias or links[n], x) for n, x in starts.items()]
            fmu.start(linked, elapsed[-1] or 1.0)
            write, read = fmu.writer(list(inputs)), fmu.reader(outputs)
            rows = [fmu.get(read)]
            try:
                for row, now, then in zip(table.tolist(), elapsed, elapsed[1:], strict=False):
                    rows.append(fmu.advance(write, row, now, then - now, read))
            except FmuFailure as error:
                raise FmuFailure(
                    f"after {elapsed[len(rows) - 1]:g} s: {error}{fmu.advice}"
                ) from None
        factors, offsets = ([getattr(links[n], p) for n in outputs] for p in ("factor", "offset"))
        return np.array(rows) * factors + offsets, list(fmu.log.warnings())
