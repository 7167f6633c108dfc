"""Someone else's tank in six mixed nodes, from 35 to 55 degC, for stock pythonfmu.

It takes mass flows or a heat request.
"""

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real

NODES, HOT, COLD, CP = 6, 328.15, 308.15, 4195.52
KG_PER_KWH = 3.6e6 / (CP * (HOT - COLD))
INPUTS = ("mCharge", "mDraw", "QSet")
OUTPUTS = ("TMean", "TTop", "TBottom", "EIn", "EOut")


class TheirLayers(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.TStart, self.kWh, self.nodes = 318.15, 500.0, []
        fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
        self.TRoom = self.TFeed = 0.0
        for name in ("TStart", "kWh", "TRoom", "TFeed"):
            self.register_variable(Real(name, **fixed))
        for names, causality in ((INPUTS, Fmi2Causality.input), (OUTPUTS, Fmi2Causality.output)):
            for name in names:
                setattr(self, name, 0.0)
                self.register_variable(Real(name, causality=causality))

    def exit_initialization_mode(self):
        self.nodes = [self.TStart] * NODES
        self.fixed = self.TRoom, self.TFeed
        self.TRoom = self.TFeed = None
        self.show()

    def show(self):
        self.TMean, self.TTop, self.TBottom = sum(self.nodes) / NODES, self.nodes[0], self.nodes[-1]

    def do_step(self, time, dt):
        assert self.TRoom is self.TFeed is None, "a fixed parameter was set between two steps"
        assert self.fixed[1] in (0, HOT)
        count, kg = max(round(dt / 20), 1), self.kWh * KG_PER_KWH / NODES
        for _ in range(count):
            rise, fall = max(HOT - self.nodes[-1], 1), max(self.nodes[0] - COLD, 1)
            down = (self.mCharge + max(self.QSet, 0) / (CP * rise)) * dt / count
            up = (self.mDraw + max(-self.QSet, 0) / (CP * fall)) * dt / count
            self.EIn += down * CP * (HOT - self.nodes[-1])
            self.EOut += up * CP * (self.nodes[0] - COLD)
            around = zip([HOT, *self.nodes], self.nodes, [*self.nodes[1:], COLD], strict=False)
            self.nodes = [t + (down * (a - t) + up * (b - t)) / kg for a, t, b in around]
        self.show()
        return True
