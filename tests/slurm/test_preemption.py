"""A job that must give way to another is requeued, and ends in the bits of an undisturbed run."""

import pytest

from hpcnav import sweep
from support.cluster import (
    ENDLESS,
    computing,
    field,
    lasting,
    log,
    on_two_nodes,
    slurm,
    start_requeued,
    under_way,
    waiting,
    wrapped,
)
from support.sweeps import assert_same_bits, finish, undisturbed, wait_until

pytestmark = pytest.mark.slurm


def preemptible(output, mode, grace, job=None, **site):
    """The margin is short, so that the grace begins with TERM alone, as a long one does."""
    slurm("scontrol", "update", "PartitionName=spare", f"GraceTime={grace}")
    return on_two_nodes(output, mode, job, partition="spare", margin=10, **site)


def preempt():
    """Queue a job that needs the whole cluster for a moment."""
    slurm("sbatch", "--nodes=2", "--exclusive", "--output=/dev/null", "--wrap=true")


@pytest.mark.parametrize(("mode", "grace"), [("mpi", 600), ("dask", 600), ("array", 2), ("mpi", 0)])
def test_a_preempted_job_goes_on_later(mode, grace, output):
    with waiting(*preemptible(output, mode, grace)) as (wait, id):
        for process in under_way(wait, id, output).values():
            process.suspend()  # so that it cannot finish first: SLURM sends CONT before its TERM
        preempt()
        tasks = [f"{id}_0", f"{id}_1"] if mode == "array" else [id]
        for task in tasks:
            start_requeued(task, wait)
        status, errors = finish(wait)
    assert status == 0, errors
    assert_same_bits(output, undisturbed(lasting()))
    for task in tasks:
        assert "preempted" in log(output, task)
        assert "run 2," in log(output, task)


def test_preemption_is_no_failure_but_a_crash_after_it_is(output, tmp_path):
    """And the controller is too busy to answer the job's first question."""
    busy = f"""[[ $SLURM_JOB_ID && $2 == job ]] && mkdir {tmp_path}/asked && timed_out
    real "$@"
    """
    words = preemptible(output, "mpi", 600, lasting(ENDLESS), requeues=1)
    with waiting(*words, env=wrapped(tmp_path, scontrol=busy)) as (wait, id):
        for _ in range(2):  # more often than `requeues`
            under_way(wait, id, output)
            preempt()
            start_requeued(id, wait)
        assert not sweep.status(output).failures
        under_way(wait, id, output)["n2"].kill()
        status, errors = finish(wait)
    assert (status, f"Job {id} ended as FAILED" in errors) == (1, True)
    assert field(id, "Restarts") == "2"
    assert (tmp_path / "asked").exists()


def test_a_job_that_slurm_requeues_itself_notes_no_failure(output):
    with waiting(*preemptible(output, "array", 0, lasting(ENDLESS))) as (wait, id):
        under_way(wait, id, output)
        preempt()
        wait_until(lambda: slurm("squeue", "-h", "-r", "-j", id, "-o", "%T") == "PENDING\nPENDING")
    assert not sweep.status(output).failures


def test_a_job_that_is_cancelled_in_its_grace_stays_cancelled(output):
    with waiting(*preemptible(output, "array", 600, lasting(ENDLESS))) as (wait, id):
        under_way(wait, id, output)
        preempt()
        wait_until(lambda: field(f"{id}_0", "PreemptTime") != "None")
        slurm("scancel", id)
        status, errors = finish(wait)
    assert (status, "ended as CANCELLED" in errors) == (1, True)
    assert field(f"{id}_0", "Restarts") == "0"
    assert not computing(id)


def test_with_no_requeues_a_preempted_job_says_why_it_ended(output):
    with waiting(*preemptible(output, "mpi", 600, lasting(ENDLESS), requeues=0)) as (wait, id):
        under_way(wait, id, output)
        preempt()
        status, errors = finish(wait)
    assert (status, "was preempted, and may not be requeued" in errors) == (1, True)
    assert sweep.status(output).done > 0
