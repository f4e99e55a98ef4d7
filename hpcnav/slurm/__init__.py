"""Running a sweep under SLURM. Nothing here is public.

On the login node: profile → submission → scripts → commands → waiting.
Inside a job, the scripts call `tasks` and `dask_job`.
"""
