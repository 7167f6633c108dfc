"""The co-simulation: FMUs behind one interface, and the loop that steps and books them."""
