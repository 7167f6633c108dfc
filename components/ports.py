"""The four fluid ports of a layered tank: which water moves, what leaves, and how it stirs."""

from .cells import HAIR, MOST_CELLS, NEGLIGIBLE, blend, inside
from .grid import NOWHERE
from .plug_flow import PlugFlow

PORTS = 4  # numbered: the inlet and the outlet of the charge, then those of the discharge


class Ports(PlugFlow):
    """Flows are in layers. Each pass adds what leaves to temp_top and temp_bottom."""

    temp_charge: float
    temp_return: float
    temp_top: float
    temp_bottom: float
    charge_in_height: float
    charge_out_height: float
    discharge_in_height: float
    discharge_out_height: float

    def at_port(self, height: float) -> float:
        if self.count > 0.0:
            return self.temp_at(self.depth_of(height))
        return self.top_layer() if height > 0.5 else self.bottom_layer()

    def pass_ends(self, charge: float, discharge: float, layers: float) -> None:
        """What the two flows share passes from inlet to outlet at the same end."""
        down = charge > discharge
        outlet = self.bottom_layer() if down else self.top_layer()
        if layers > NEGLIGIBLE:
            outlet = self.displace(layers, down, self.temp_charge if down else self.temp_return)
        if discharge > 0.0:
            self.temp_top += blend(outlet, self.temp_charge, min(charge, discharge) / discharge)
        if charge > 0.0:
            self.temp_bottom += blend(outlet, self.temp_return, min(charge, discharge) / charge)

    def pass_ports(self, charge: float, discharge: float) -> None:
        """Each span between two ports has one net flow. At a port, all that meets there mixes."""
        depth = [0.0] * PORTS
        given = [0.0] * PORTS  # what each port lets in, or with a minus sign out
        mixed = [0.0] * PORTS  # the temperature of what meets there
        meets = [0.0] * PORTS  # and how much that is
        below = [0.0] * PORTS  # what flows down from each place, counted from the top
        order = [0.0] * PORTS  # the port at each place
        for k in range(PORTS):
            flow = charge if k < 2 else discharge
            given[k] = 0.0 if flow <= NEGLIGIBLE else flow if k == 0 or k == 2 else -flow
            meets[k] = max(given[k], 0.0)
            # The ports of a flow that rests must not part the other's span.
            depth[k] = self.port_depth(k if given[k] != 0.0 else 2 if k < 2 else 0)
            mixed[k] = self.temp_charge if k == 0 else self.temp_return
        for k in range(PORTS):
            place = 0
            for other in range(PORTS):
                place += int(depth[other] < depth[k] or (depth[other] == depth[k] and other < k))
            order[place] = k
        of_charge = 0.0
        of_discharge = 0.0
        for at in range(PORTS):
            of_charge += given[int(order[at])] if order[at] < 2.0 else 0.0
            of_discharge += given[int(order[at])] if order[at] >= 2.0 else 0.0
            below[at] = of_charge + of_discharge
        # All that flows down, from the top; then all that flows up, from the bottom.
        for turn in range(2 * PORTS - 2):
            down = turn < PORTS - 1
            span = turn if down else 2 * PORTS - 3 - turn
            flow = below[span] if down else -below[span]
            if flow > 0.0:
                source = int(order[span if down else span + 1])
                sink = int(order[span + 1 if down else span])
                temp = self.push(depth[source], depth[sink], flow, mixed[source])
                meets[sink] += flow
                mixed[sink] = blend(mixed[sink], temp, flow / meets[sink])
        self.temp_bottom += mixed[1] if given[1] != 0.0 else self.at_port(self.charge_out_height)
        self.temp_top += mixed[3] if given[3] != 0.0 else self.at_port(self.discharge_out_height)

    def port_depth(self, k: int) -> float:
        if k < 2:
            return self.depth_of(self.charge_in_height if k == 0 else self.charge_out_height)
        return self.depth_of(self.discharge_in_height if k == 2 else self.discharge_out_height)

    def flowing_outlet(self, port: int, layers: float) -> float:
        return self.port_depth(port) if layers > NEGLIGIBLE else NOWHERE

    def reached(self, depth: float, fill: float, first: int) -> float:
        """The layers of a cell that lie between an inlet and its outlet."""
        one = self.port_depth(first)
        other = self.port_depth(first + 1)
        return fill * inside(depth, fill, min(one, other), max(one, other))

    def conduct(self, fourier: float, of_charge: float, of_discharge: float) -> None:
        """One implicit step of conduction: the Thomas algorithm, written as weighted means.

        Each flow stirs with a Fourier number of its own. Where both pass, only the net flow does.
        """
        n = self.last()
        pull = [0.0] * MOST_CELLS
        is_stirred = of_charge + of_discharge > 0.0
        fill = self.fill(0)
        weight = fill
        depth = 0.0
        for i in range(n):
            below = self.fill(i + 1)
            across = fourier
            if is_stirred:
                depth += fill
                across += abs(
                    of_charge * self.way_at(depth, 0) + of_discharge * self.way_at(depth, 2)
                )
            passed = 0.0
            if across > 0.0:
                link = 2.0 * across / (fill + below)
                pull[i] = link / (weight + link)
                passed = weight * pull[i]
            weight = below + passed
            if passed > 0.0:
                self.cell[i + 1] = blend(self.cell[i + 1], self.cell[i], passed / weight)
            fill = below
        for i in range(n - 1, -1, -1):
            self.cell[i] = blend(self.cell[i], self.cell[i + 1], pull[i])

    def way_at(self, depth: float, inlet: int) -> float:
        """1 where an inlet's water flows down, -1 where it flows up, and 0 beyond its two ports."""
        enters = self.port_depth(inlet)
        leaves = self.port_depth(inlet + 1)
        if min(enters, leaves) + HAIR < depth < max(enters, leaves) - HAIR:
            return 1.0 if enters < leaves else -1.0
        return 0.0
