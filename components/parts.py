"""Into how many parts a step of a layered tank is divided.

Each part stays below these limits. They buy accuracy, not stability: every operation is a weighted
mean of temperatures, at any step size.
"""

from .cells import NEGLIGIBLE

LAYERS_PER_PART = 0.5
FOURIER_PER_PART = 0.05
DECAY_PER_PART = 0.01
EXCHANGE_PER_PART = 0.02
MOST_PARTS = 2000.0
# What runs its whole course within a step, as in a tiny tank, needs no more than a few parts.
FEW_PARTS = 20.0
PARTS_TO_LEVEL = 30.0  # over the Fourier number of the whole tank
MOST_DECAY_PARTS = 100.0


def parts_for(n_layers: int, moved: float, fourier: float, decay: float, exchange: float) -> int:
    """Each is of one layer and the whole step. `exchange` is e W dt / C at a coil."""
    levelling = PARTS_TO_LEVEL * n_layers * n_layers / max(fourier, NEGLIGIBLE)
    needed = min(fourier / FOURIER_PER_PART, max(levelling, FEW_PARTS))
    needed = max(needed, min(decay / DECAY_PER_PART, MOST_DECAY_PARTS))
    needed = max(needed, moved / LAYERS_PER_PART)
    needed = max(needed, exchange / EXCHANGE_PER_PART)
    return 1 + int(needed if needed < MOST_PARTS else MOST_PARTS)
