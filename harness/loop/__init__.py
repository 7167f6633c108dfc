"""The simulated plant; `plant` is the way in. It steps the FMUs, settles, and books."""
