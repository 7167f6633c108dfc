"""The optimizer. `solver` knows no heat, `blocks` are the pieces of a `formulation`, and each other
module is one way to plan: a short composition of blocks.
"""
