"""The stages and shortcuts of one plan. Each only proposes, and `stages` checks it."""
