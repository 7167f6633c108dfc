"""A mixed-integer program, and the ways in which HiGHS solves or writes it. It knows no heat."""
