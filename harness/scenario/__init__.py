"""The scenario file: `load` reads it, `schema` says what it may hold, `values` what a value is."""
