"""The outside world turned into samples.

`devices` reads live sensors, `importers` reads files, and `timing` places a sensor's samples in time. Both kinds of
source describe their samples with the types in `stream`.
"""
