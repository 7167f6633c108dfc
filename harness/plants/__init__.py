"""The simulated plant, which takes commands and gives readings; `stores` is the way in."""
