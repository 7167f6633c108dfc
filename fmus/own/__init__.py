"""Users' own models: how one is found, what it must keep to, and the sources that it travels as."""
