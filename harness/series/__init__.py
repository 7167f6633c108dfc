"""Time series as people have them, brought onto one timeline.

`reader` takes a file through the stages `sheets`, `times` and `values`, and `align` puts all series
of a scenario together. Each stage tries small recognisers in order, whose `words` are data. Where
they disagree the user is asked, and what none of them finds is assumed aloud.
"""
