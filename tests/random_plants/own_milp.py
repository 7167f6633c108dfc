"""A random plant as a MILP that is written here from the manual, with a binary for every rule.

It takes plants whose stores are all a `SocTank`, on the true series of the whole run. Temperatures
are stated another way than in the manual: as bands, each with a balance, and heat that falls down.
"""

import highspy
import numpy as np

BIG = 3e3  # kW


def can_express(scenario):
    stores = scenario["storage"].values()
    if any(key in str(scenario) for key in ("soc_min", "soc_max", "min_power", "hours_in_state")):
        return False
    return "typical_days" not in scenario and all(s["model"] == "SocTank" for s in stores)


class OwnMilp:
    def __init__(self, scenario, index):
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 1e-7)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
        self.index, self.steps = index, range(len(index))
        self.dt = (index[1] - index[0]).total_seconds() / 3600
        self.years = len(index) * self.dt / 8760
        self.is_cold = "cooling_load" in scenario
        self.net, self.flows, self.cost, self.missed = {}, {}, [], []
        self.uphill, self.limits = -1 if self.is_cold else 1, {}
        self.find_limits(scenario)
        self.sources_and_sinks(scenario)
        self.machines(scenario)
        for store in scenario["storage"].values():
            self.store(store)
        self.unmet = []
        self.load(scenario["cooling_load" if self.is_cold else "demand"]["site"])
        for bus, limits in self.limits.items():
            for band in range(len(limits)):
                falling = self.variables()
                self.put_in_band(bus, band + 1, falling, -self.uphill)
                self.put_in_band(bus, band, falling, self.uphill)
        for terms in self.net.values():
            self.highs.addConstr(sum(terms) == 0)

    def find_limits(self, scenario):
        """By bus, a row for each limit, sorted in each step, and counted uphill."""
        found = []
        for table in ("heat_pump", "chiller", "converter"):
            for unit in scenario.get(table, {}).values():
                if span := self.span_of(unit):
                    found.append((unit.get("hot", unit.get("cold", unit.get("output"))), span[0]))
        for store in scenario["storage"].values():
            if span := self.span_of(store):
                gives = store.get("bus_in" if self.is_cold else "bus_out")
                found.append((store.get("bus", gives), span[0]))
        for bus in {bus for bus, _ in found}:
            self.limits[bus] = np.sort([limit for on, limit in found if on == bus], axis=0)

    def span_of(self, table):
        """Its far end and its near end, counted uphill."""
        stored = ("temp_h", "temp_c")[:: self.uphill]
        for keys in (stored, ("temp_supply", "temp_return"), ("temp_max",) * 2, ("temp_min",) * 2):
            if keys[0] in table:
                return [self.uphill * np.array(self.values(table[key])) for key in keys]
        return None

    def shares(self, bus, span, is_supply):
        """Of a flow in each band of a bus."""
        limits = self.limits.get(bus, np.zeros((0, len(self.steps))))
        if span is None:
            beyond = np.full(limits.shape, float(is_supply))
        elif (span[0] == span[1]).all():
            beyond = (span[0] > limits) * 1.0
        else:
            beyond = np.clip((span[0] - limits) / (span[0] - span[1]), 0, 1)
        return -np.diff(beyond, axis=0, prepend=1, append=0) if len(limits) else [1.0]

    def load(self, load):
        power = np.array(self.values(load["power"]))
        for band, share in enumerate(self.shares("site", self.span_of(load), is_supply=False)):
            self.unmet += (unmet := self.variables(share * power))
            self.put_in_band("site", band, unmet, self.uphill)
            self.put_in_band("site", band, (share * power).tolist(), -self.uphill)

    def optimum(self):
        """The unmet load, the kWh by which the end levels are missed, and the cost, in turn."""
        found = []
        for terms in ([self.dt * each for each in self.unmet], self.missed, self.cost):
            self.highs.minimize(sum(terms))
            assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            found.append(self.highs.getObjectiveValue())
            self.highs.addConstr(sum(terms) <= found[-1] + 1e-6)
        return found

    def values(self, given):
        if isinstance(given, dict) and "curve" in given:
            return np.interp(self.values(given["of"]), *np.transpose(given["curve"])).tolist()
        if isinstance(given, dict):
            return given["values"].tolist()
        return [float(given)] * len(self.steps)

    def variables(self, most=np.inf):
        return [self.highs.addVariable(0, each) for each in np.broadcast_to(most, len(self.steps))]

    def put(self, bus, flow, factors, span=None):
        is_supply = np.mean(factors) * self.uphill > 0
        for band, share in enumerate(self.shares(bus, span, is_supply)):
            self.put_in_band(bus, band, flow, factors * np.asarray(share))

    def put_in_band(self, bus, band, flow, factors):
        for t, factor in enumerate(np.broadcast_to(factors, len(self.steps)).tolist()):
            self.net.setdefault((bus, band, t), []).append(factor * flow[t])

    def one_way(self, first, second):
        for one, other in zip(first, second, strict=True):
            side = self.highs.addBinary()
            self.highs.addConstr(one <= BIG * side)
            self.highs.addConstr(other <= BIG - BIG * side)

    def ramps(self, unit, flow, on=None):
        """With each case of on and off as a row of its own."""
        if not {"ramp_up", "ramp_down"} & set(unit):
            return
        add, capacity = self.highs.addConstr, self.values(unit.get("capacity", 0))
        is_sized = "capacity" not in unit
        base = [self.last_rating if is_sized else most for most in capacity]
        least = [unit.get("min_load", 0) * most for most in capacity]
        pairs = [(t - 1, t) for t in self.steps[1:]]
        for key, steps in (("ramp_down", pairs), ("ramp_up", [pair[::-1] for pair in pairs])):
            for high, low in steps if key in unit else ():
                change = unit[key] * self.dt * base[high]
                add(flow[high] - flow[low] <= change + (BIG - BIG * on[low] if on else 0))
                if on:
                    add(flow[high] <= max(least[high], change) + BIG * on[low])
        if on and "ramp_up" in unit and not unit["on_at_start"]:
            add(flow[0] <= max(least[0], unit["ramp_up"] * self.dt * base[0]))

    def flow_of(self, unit):
        share = self.values(unit.get("availability", 1))
        if "size" not in unit and "machine" in unit and "capacity" not in unit:
            return self.variables()
        if "size" not in unit:
            return self.variables(np.multiply(self.values(unit.get("capacity", np.inf)), share))
        rating = self.highs.addVariable(0, unit["size"].get("max_capacity", np.inf))
        self.cost.append(self.years * unit["size"]["power_cost"] * rating)
        flow, self.last_rating = self.variables(), rating
        for t in self.steps:
            self.highs.addConstr(flow[t] <= share[t] * rating)
        return flow

    def sources_and_sinks(self, scenario):
        for table, sign in (("source", 1), ("sink", -1)):
            for name, unit in scenario.get(table, {}).items():
                self.flows[name] = flow = self.flow_of(unit)
                self.put(unit["bus"], flow, sign)
                if name == "backup":
                    self.ramps(unit, flow)
                price = self.values(unit.get("price", 0))
                self.cost += [sign * self.dt * price[t] * flow[t] for t in self.steps]
                for charge in unit.get("peak_charge", {}).values():
                    self.peak_charge(flow, charge)
                if "meter" in unit:
                    self.one_way(self.flows[unit["meter"]], flow)

    def peak_charge(self, flow, charge):
        peaks, (first, last) = [], charge.get("hours", (0, 24))
        counts = (first <= self.index.hour) & (self.index.hour < last)
        for month in dict.fromkeys(self.index.month):
            peak = self.highs.addVariable(0 if peaks else charge.get("so_far", 0))
            billed = self.highs.addVariable()
            for t in np.flatnonzero(counts & (self.index.month == month)):
                self.highs.addConstr(flow[t] <= peak)
            self.highs.addConstr(billed >= peak)
            for earlier in peaks:
                self.highs.addConstr(billed >= charge.get("ratchet", 0) * earlier)
            peaks.append(peak)
            self.cost.append(charge["price"] * billed)

    def machines(self, scenario):
        times, whole = [], 1.0
        for table in ("heat_pump", "chiller", "converter"):
            for unit in scenario.get(table, {}).values():
                flow = self.flow_of(unit)
                ratio = np.array(self.values(unit.get("cop", unit.get("efficiency"))))
                self.put(unit.get("drive", unit.get("input")), flow, -1 / ratio)
                if table == "chiller":
                    self.put(unit["cold"], flow, -1, self.span_of(unit))
                else:
                    self.put(unit.get("hot", unit.get("output")), flow, 1, self.span_of(unit))
                for bus, share in unit.get("coproducts", {}).items():
                    self.put(bus, flow, share / ratio)
                self.ramps(unit, flow, self.on_or_off(unit, flow) if "min_load" in unit else None)
                if "machine" in unit:
                    most = self.values(unit.get("capacity", unit.get("availability", 1)))
                    times.append([flow[t] * (1 / (most[t] or 1)) for t in self.steps])
                    whole = self.last_rating if "size" in unit else whole
        for shares in zip(*times, strict=True):
            self.highs.addConstr(sum(shares) <= whole)

    def on_or_off(self, unit, flow):
        """With the minimum times stated pair by pair."""
        capacity, add = self.values(unit["capacity"]), self.highs.addConstr
        on = [self.highs.addIntegral(0, 1 if most else 0) for most in capacity]
        for t, start in enumerate(self.variables()):
            change = on[t] - (on[t - 1] if t else float(unit["on_at_start"]))
            add(flow[t] <= capacity[t] * on[t])
            add(flow[t] >= unit["min_load"] * capacity[t] * on[t])
            add(start >= change)
            self.cost.append(unit["start_cost"] * start)
            for later in on[t + 1 : t + round(unit["min_up_time"] / self.dt)]:
                add(later >= change)
            for later in on[t + 1 : t + round(unit["min_down_time"] / self.dt)]:
                add(later - 1 <= change)
        return on

    def store(self, store):
        add, variable = self.highs.addConstr, self.highs.addVariable
        q_in, q_out = (self.variables(store.get(key, BIG)) for key in ("q_in_max", "q_out_max"))
        self.put(store.get("bus", store.get("bus_in")), q_in, -1, self.span_of(store))
        self.put(store.get("bus", store.get("bus_out")), q_out, 1, self.span_of(store))
        if "bus" in store:
            self.one_way(q_in, q_out)
        if "size" in store:
            capacity = variable(0, store["size"].get("max_capacity", np.inf))
            self.cost.append(self.years * store["size"]["energy_cost"] * capacity)
        else:
            capacity = variable(store["capacity"], store["capacity"])
        levels = [variable() for _ in range(len(self.steps) + 1)]
        if "soc_start" in store:
            add(levels[0] == store["soc_start"] * capacity)
        gain_in, gain_out = (
            store.get(k, 1) ** (-1 if self.is_cold else 1) for k in ("eta_in", "eta_out")
        )
        keep = 1 - store.get("standing_loss", 0) * self.dt
        for t in self.steps:
            moved = self.dt * (gain_in * q_in[t] - q_out[t] / gain_out)
            add(levels[t + 1] == keep * levels[t] + moved)
            add(levels[t + 1] <= capacity)
        above, below = variable(), variable()
        add(levels[-1] - levels[0] == above - below)
        self.missed += [above, below]
        if self.is_cold:  # no load is served from the first filling
            add(above <= 0)
        else:
            add(levels[-1] >= keep ** len(self.steps) * levels[0])
