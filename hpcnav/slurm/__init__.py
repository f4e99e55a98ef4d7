"""Running a sweep under SLURM. Nothing here is public.

On the login node: profile → preparing → scripts → submission → waiting.
`submission` speaks to SLURM through `queueing`, `commands` and `environment`.
Inside a job, the scripts call `tasks` and `dask_job`.
"""
