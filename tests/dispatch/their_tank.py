"""Someone else's tank, for stock pythonfmu: other names and units; it loses 0.2 kW per degC."""

import os
from xml.etree.ElementTree import Element, SubElement

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real, String
from pythonfmu.enums import Fmi2Status

UNITS = {"Qin": "kW", "Qout": "kW", "Tamb": "degC", "Pin": "MW", "Pout": "MW", "E": "therm_de"}
UNITS |= {"size": "kWh", "level": "%"}


class TheirTank(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.size, self.fails_at, self.crashes, self.complains = 100.0, 1e30, 0.0, 0.0
        self.Qin = self.Qout = self.Pin = self.Pout = self.Tamb = self.E = self.level = 0.0
        for name in ("Qin", "Qout", "Tamb"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        for name in ("Pin", "Pout", "E", "level"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))
        for name in ("size", "fails_at", "crashes", "complains"):
            fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
            self.register_variable(Real(name, **fixed))
        self.outputs = "means"
        self.register_variable(String("outputs", **fixed))

    def exit_initialization_mode(self):
        self.E, self.level = self.size / 2 / 10, 50.0

    def do_step(self, time, dt):
        if self.crashes:
            os._exit(9)
        if time >= self.fails_at:
            self.log("the pump has stalled", Fmi2Status.warning)
            self.log("giving up", Fmi2Status.error)
            return False
        if self.complains:
            print("a line of its own")
            self.log(f"the level is {self.level:.1f} at {time:g} s", Fmi2Status.warning)
        hours, kwh = dt / 3600, 10 * self.E
        kwh -= min(kwh, 0.2 * self.Tamb * hours)
        q_in, q_out = min(self.Qin, (self.size - kwh) / hours), min(self.Qout, kwh / hours)
        kwh += (q_in - q_out) * hours
        self.Pin, self.Pout, self.E, self.level = (
            q_in / 1e3,
            q_out / 1e3,
            kwh / 10,
            100 * kwh / self.size,
        )
        if self.outputs == "of the moment":
            self.Pin *= kwh < self.size * (1 - 1e-12)
        return True

    def to_xml(self, options=None):
        root = super().to_xml(options or {})
        for variable in root.iter("ScalarVariable"):
            if variable.get("name") in UNITS:
                variable[0].set("unit", UNITS[variable.get("name")])
        units = Element("UnitDefinitions")  # a unit of its own, known only by its definition
        own = {"kg": "1", "m": "2", "s": "-2", "factor": "3.6e7"}
        SubElement(SubElement(units, "Unit", name="therm_de"), "BaseUnit", own)
        root.insert(1, units)
        return root
