"""The shortcuts. Each takes a program and proposes a plan, which `search` checks."""
