"""A sparse program in HiGHS, its either-or pairs and its ranks of penalties."""
