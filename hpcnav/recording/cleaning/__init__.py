"""From samples to a track, in the same `steps` for every format.

The `lost` samples are dropped, and the `clock` is checked. What is left makes a `run`: from
positions on a `ring`, from `directions`, or on the `plane`. Its `continuity` is checked, and a
`summary` tells what was read.
"""
