"""The HDF5 file: how it is laid out, written and opened."""
