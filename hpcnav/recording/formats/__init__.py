"""The formats of recordings, one to a file. Each gives a `Source`, which `opening` chooses.

They share the rest: `delimited` and `parsing` for text, `arrays` and `hdf5` for binary files, and
`names` for what the names of columns say.
"""
