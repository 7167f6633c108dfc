"""Time series as people have them, brought onto one timeline.

bytes -> `cells` -> `table` (or `formats`) -> `stamps` and `numbers` -> `column` -> `trace`, on
absolute time by `clock` -> `timeline`, and `align` for all series of a scenario together.
"""
