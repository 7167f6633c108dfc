"""Each half of a run for someone who owns the other: the Dispatcher, and the Environment."""
