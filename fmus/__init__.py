"""How a component becomes an FMU: description, packaging with pythonfmu, and native export."""
