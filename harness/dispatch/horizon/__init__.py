"""What a window is told of the time beyond it: the worth of stored energy, and the peaks."""
