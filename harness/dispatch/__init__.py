"""The optimizer; `dispatcher` is the way in.

`blocks` define the MILP, `solver` hands it to HiGHS, and `stages` are the shortcuts to its optimum.
Each other module is one way to plan: a short composition of blocks.
"""
