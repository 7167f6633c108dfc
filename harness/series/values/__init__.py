"""From cells to numbers with a unit."""
