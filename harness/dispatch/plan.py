"""A finished plan, and the commands that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..basics.arrays import Floats
from ..loop import Commands, Quality, Readings
from ..network import Schedule


@dataclass(frozen=True, slots=True)
class Plan:
    """What the optimizer means the plant to do in some steps. It holds nothing of the solver."""

    schedule: Schedule
    levels: Floats  # kWh, by storage, after each step
    exact_until: int  # the steps before this one were planned on the truth
    quality: Quality
    is_whole_run: bool = False
    is_found: bool = True  # False if time ran out before there was any; the storages then rest
    peaks: Sequence[Floats] = ()  # kW, for each peak charge and each of its periods
    choices: Mapping[str, Floats] = field(default_factory=dict)  # by binary; NaN where it is open
    temperatures: Mapping[str, Floats] = field(default_factory=dict)  # degC, by sensor
    prices: Floats | None = None  # of one more kWh from each bus; inf where none can be had

    @property
    def first(self) -> int:
        return self.schedule.first

    def choices_from(self, step: int) -> dict[str, Floats]:
        return {name: values[step - self.first :] for name, values in self.choices.items()}

    def commands(self, now: int, count: int) -> Commands:
        """For so many of its steps."""
        known = min(max(self.exact_until - now, 0), count)
        # A window's stores are to serve now what they can, whatever comes later.
        may_do_more = known and len(self.levels) and not self.is_whole_run
        sheds = may_do_more and self.schedule.part(now, now + known).falls_short()
        return Commands(
            self.schedule.part(now, self.schedule.stop),
            count,
            names_units=self.is_found,
            exact_steps=0 if sheds else known,
            foreseen_steps=known,
            peaks=self.peaks,
            choices=self.choices_from(now),
        )

    def readings_after(self, steps: int, start: Readings) -> Readings:
        """Of a plant that has followed its first steps to the letter."""
        energies = self.levels[:, steps - 1].tolist()
        levels = {
            storage.name: start.levels[storage.name]._replace(energy=energy)
            for storage, energy in zip(self.schedule.network.storages, energies, strict=True)
        }
        planned = {key: float(values[: steps + 1][-1]) for key, values in self.temperatures.items()}
        flows = self.schedule.part(self.first, self.first + steps)
        return Readings(levels, {**start.temperatures, **planned}, flows)
