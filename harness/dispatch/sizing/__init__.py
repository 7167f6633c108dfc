"""Chooses the sizes of storages and units; `choose` is the way in."""
