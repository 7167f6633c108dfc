"""What every other package builds on: arrays, notes, time zones, the clock and the timeline."""
