"""From bytes to cells, and to a table with what stands around it."""
