"""Copies of a job for trial runs, and with the choices that its precision calls for."""

from collections.abc import Iterable, Mapping
from typing import Any

from hpcnav.job.job import Job, restore_job
from hpcnav.job.scalars import show
from hpcnav.job.writing import write_toml


def varied(job: Job, **fields: Any) -> Job:
    """With some plain fields changed. It is not checked, and must not be stored."""
    copy = object.__new__(Job)
    vars(copy).update(vars(job) | fields)
    return copy


def with_choices(job: Job, choices: Mapping[str, Any]) -> Job:
    """With values for the keys that it left to its precision."""
    return restore_job(write_toml({**choices, **job._tables}), job.track)


def choices_in_words(job: Job, keys: Iterable[str]) -> str:
    return ", ".join(f"{key} = {show(getattr(job, key))}" for key in keys)
