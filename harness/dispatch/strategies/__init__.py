"""The ways to plan a run, each a short composition of blocks."""
