"""The live dispatcher's state as JSON: its `schema`, the way there and back, and older versions."""
