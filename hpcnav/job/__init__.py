"""The job: what to compute, read from a file or a dict and checked before any work.

`load_job` takes it through the folders: `reading` gives plain tables, the `schema` checks each key,
`building` makes a `Definition`, and `checks` judges that as a whole. A `Definition` is plain data,
and `Job` adds the methods that need those steps. `writing` turns it back into a job file. `size`,
`cues` and `wander` tell how much work it is, for its limits and for the cost of its tiles.

Which keys a job has depends on its form. `sweepable_keys(job)` gives each sweepable one with its
table, the user's parameters included; `job.values` and `job.levels` hold just those. `job.fixed`
and `job.to_toml` leave out any key that the first release lacked while it is at its default, so a
job that does not use such a key is stored as it always was.
"""

from hpcnav.job.definition import Cell, Histogram, settings_of, sweepable_keys
from hpcnav.job.job import Job, choices_in_words, load_job, restore_job, varied, with_choices

__all__ = [
    "Cell",
    "Histogram",
    "Job",
    "choices_in_words",
    "load_job",
    "restore_job",
    "settings_of",
    "sweepable_keys",
    "varied",
    "with_choices",
]
