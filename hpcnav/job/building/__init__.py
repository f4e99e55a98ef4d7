"""From a job's tables to its `Definition`.

`fields` does it, with one module for each part that takes more than copying: `points`, `ties`, the
user's `names` and the `recording`. `replaced` builds a job anew after `dataclasses.replace`.
"""
