"""The steps from a source to a checked `Job`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hpcnav.errors import InputError
from hpcnav.job import limits
from hpcnav.job.axes import Axis
from hpcnav.job.checks import check_job
from hpcnav.job.job import Job
from hpcnav.job.messages import validate
from hpcnav.job.overrides import apply_overrides
from hpcnav.job.reading import Source, Tables, naming, parse, read_source, tidy
from hpcnav.job.schema import TABLE_OF, TABLES, JobFile
from hpcnav.job.writing import resolve

if TYPE_CHECKING:
    from hpcnav.job.recorded import Known
    from hpcnav.recording import Track


def load_job(source: object, overrides: Sequence[str] = (), known: "Known | None" = None) -> Job:
    """`Job.load`. If the job's recording is no longer there, `known` is asked for an earlier job,
    such as an archive's, whose track is used if it was read with the same settings.
    """
    if isinstance(source, Job):
        if not overrides:
            return source
        known, read = (lambda: source), _reopen(source)
    else:
        read = read_source(source)
    apply_overrides(read.tables, overrides)
    with naming(read.label):
        checked, track = validate(JobFile, read.tables), None
        if checked.motion.recording is not None:
            checked, track = _with_recording(checked, read.folder, known)
        job = _build(checked, read.tables, track)
        check_job(job)
    return job


def restore_job(text: str, track: "Track | None" = None) -> Job:
    """The job that wrote `text` with `to_toml`. Neither reads its recording nor checks it."""
    with naming("the stored job"):
        tables = parse(text)
        checked = validate(JobFile, tables)
        if checked.motion.recording is not None and track is None:
            raise InputError("motion.recording is set, but the recorded path is missing")
        return _build(checked, tables, track)


def _reopen(job: Job) -> Source:
    tables = tidy(job._tables)
    if job.track is not None and job.duration == job.track.time[-1]:
        del tables["duration"]  # so that it follows a changed recording
    return Source(tables, "job", Path.cwd())


def _with_recording(
    checked: JobFile, folder: Path, known: "Known | None"
) -> tuple[JobFile, "Track"]:
    from hpcnav.job.recorded import find_track

    if checked.motion.velocity != 0:
        raise InputError(
            "motion.recording takes the place of motion.velocity: "
            "leave one out, or set motion.velocity = 0"
        )
    recording, track = find_track(checked.motion.recording or {}, folder, known)
    changes: Tables = {"motion": checked.motion.model_copy(update={"recording": recording})}
    if "duration" not in checked.model_fields_set:
        changes["duration"] = _whole_recording(track)
    return checked.model_copy(update=changes), track


def _whole_recording(track: "Track") -> float:
    duration = float(track.time[-1])
    if not limits.SHORTEST_TIME <= duration <= limits.MAGNITUDE:
        raise InputError(
            f"the recording lasts {duration:g} time units: check motion.recording.time_unit and "
            "motion.recording.seconds_per_unit"
        )
    return duration


def _build(checked: JobFile, given: Tables, track: "Track | None") -> Job:
    tables = resolve(checked, given)
    sweepable = {
        key: getattr(getattr(checked, name), key)
        for name in tables
        if name in TABLES
        for key in tables[name]
        if key in TABLE_OF
    }
    return Job(
        realizations=checked.realizations,
        seed=checked.seed,
        duration=checked.duration,
        dt=checked.dt,
        scheme=checked.scheme,
        times=checked.output.times,
        trajectories=checked.output.trajectories,
        samples=checked.output.samples,
        axes={key: axis.values for key, axis in sweepable.items() if isinstance(axis, Axis)},
        fixed={key: sweepable[key] for key in TABLE_OF if not isinstance(sweepable[key], Axis)},
        profile=checked.network.profile,
        kernel=checked.network.kernel,
        noise_correlation=checked.network.noise_correlation,
        landmark_angles=checked.cues.landmark_angles,
        cue_times=tuple(sorted(checked.cues.cue_times)),
        track=track,
        _tables=tables,
    )
