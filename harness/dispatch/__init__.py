"""Linear programs over the network: plans, the settlement of single steps, and sizing."""
