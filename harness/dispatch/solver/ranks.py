"""What a plan gives up first, in multiples of a penalty that is above any real cost of a kWh."""

TIE_BREAK = 1e-7  # among equal plans, end near the level at which the run began
LEVEL = 1.0  # a storage outside its limits or off its final level, or a setpoint not followed
UNMET = 100.0  # load that is not served
INVENTORY = 300.0  # spending, over the whole run, the heat that a storage began with
IMPOSSIBLE = 1000.0  # what physics forbids; it only keeps a program feasible while it is repaired
