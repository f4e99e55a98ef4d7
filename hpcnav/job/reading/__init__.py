"""From what the user gives to plain `Tables`, none of whose values is checked yet.

A `document` is a dict or a file in `toml`. `overrides` change it, and a `points_file` adds columns.
"""
