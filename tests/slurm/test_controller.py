"""Submitting to a controller that is busy, limits jobs, or words its answers differently.

Wrappers in front of the real commands lose or reword the answers. The jobs are real.
"""

import signal
from pathlib import Path

import pytest

from hpcnav import sweep
from support.cluster import arguments, field, names_in, slurm, waiting, wrapped
from support.sweeps import (
    HPCNAV,
    assert_same_bits,
    finish,
    run,
    small,
    started,
    undisturbed,
    wait_until,
)

pytestmark = pytest.mark.slurm

LATER = "--begin=now+1hour"
TAKEN_LATE = 'script=$(cat); (sleep 1; real "$@" <<<"$script") &>/dev/null & timed_out'


def queue():
    """Each job that has not ended, and why it waits."""
    return dict(line.split() for line in slurm("squeue", "-h", "-o", "%F %r").splitlines())


def submit(cli, output, *options, site=(), **scripts):
    words = arguments(output.parent, small(), output, *options, sbatch=[LATER, *site])
    return cli(*words, env=wrapped(output.parent, **scripts))


def assert_queued_and_free_to_start(done, output, count):
    assert done.returncode == 0, done.stderr
    assert len(queue()) == count
    assert not any("Held" in reason for reason in queue().values())
    assert names_in(Path(f"{output}.slurm")) == {f"{job}.sh" for job in queue()}


@pytest.mark.parametrize(
    ("sbatch", "site"),
    [
        ('real "$@" >/dev/null; timed_out', []),
        ('real "$@" >/dev/null; timed_out', ["--comment='grant 7'"]),
        (TAKEN_LATE, []),
        ('echo "Submitted batch job $(real "$@") on cluster x"', []),
        ('echo "Your job <$(real "$@")> is in good hands"', []),
        ('real "$@"; echo 4000', []),
    ],
)
def test_a_job_that_slurm_took_is_found_whatever_sbatch_says(sbatch, site, cli, output):
    done = submit(cli, output, site=site, sbatch=sbatch)
    assert_queued_and_free_to_start(done, output, 2)
    array, merge = sorted(queue(), key=int)
    assert f"afterany:{array}" in field(merge, "Dependency")
    if site:
        assert slurm("squeue", "-h", "-j", merge, "-o", "%k") == "grant 7"


def test_a_submission_never_takes_the_held_job_of_another(cli, output):
    name = "--job-name=hpcnav-array-out"
    other = slurm("sbatch", "--parsable", "--hold", name, "--wrap=true")
    done = submit(cli, output, sbatch="timed_out")
    assert (done.returncode, "may yet take" in done.stderr) == (1, True)
    assert queue() == {other: "JobHeldUser"}
    assert names_in(output.parent) == {"bin", "job.toml", "site.toml"}


def test_with_a_silent_controller_the_message_shows_how_to_find_the_job(cli, output):
    done = submit(cli, output, sbatch='real "$@" >/dev/null; timed_out', squeue="timed_out")
    assert (done.returncode, "Nothing is queued" in done.stderr) == (1, False)
    (job,) = queue()
    assert job in slurm("bash", "-c", done.stderr.split("`")[1])


def test_jobs_that_cannot_be_withdrawn_are_named(cli, output):
    refuse_merge = '[[ $* == *--dependency* ]] && { echo "no" >&2; exit 1; }; real "$@"'
    done = submit(cli, output, sbatch=refuse_merge, scancel="timed_out")
    assert (done.returncode, "Nothing is queued" in done.stderr) == (1, False)
    assert queue()
    slurm(*done.stderr.split("`")[-2].split())
    assert not queue()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_sbatch_hangs_leaves_no_job(number, output):
    env = wrapped(output.parent, sbatch='real "$@" >/dev/null; exec sleep 100')
    with started(*HPCNAV, *arguments(output.parent, small(), output), env=env) as process:
        wait_until(queue, process)
        process.send_signal(number)
        status, errors = finish(process)
    assert (status, "Nothing is queued" in errors) == (1, True)
    assert not queue()


@pytest.mark.parametrize(
    "release",
    [
        'real "$@"; timed_out',
        'mkdir "$(dirname "$0")/once" 2>/dev/null && timed_out',
    ],
)
def test_a_release_that_times_out_is_checked_and_repeated(release, cli, output):
    scontrol = f'if [[ $1 == release ]]; then {release}; fi; real "$@"'
    assert_queued_and_free_to_start(submit(cli, output, scontrol=scontrol), output, 2)


def test_overwrite_keeps_the_archive_if_the_jobs_cannot_be_released(cli, output):
    run(small("seed=5"), output)
    before = output.read_bytes()
    scontrol = '[[ $1 == release ]] && timed_out; real "$@"'
    done = submit(cli, output, "--overwrite", scontrol=scontrol)
    assert (done.returncode, "the output is unchanged" in done.stderr) == (1, True)
    assert output.read_bytes() == before
    assert sweep.status(output).complete
    assert not queue()


def limited(most):
    """As MaxSubmitJobs, which needs an accounting database: each task of an array is a job."""
    return f"""script=$(cat)
    last=$(sed -n 's/^#SBATCH --array=0-//p' <<<"$script")
    (($(squeue -h -r | wc -l) + last + 1 <= {most})) && {{ real "$@" <<<"$script"; exit; }}
    echo "sbatch: error: AssocMaxSubmitJobLimit" >&2; exit 1"""


@pytest.mark.parametrize(("asked", "most", "tasks"), [(6, 6, 5), (40, 12, 10), (8, 2, 1)])
def test_an_array_shrinks_to_the_jobs_that_a_user_may_queue(asked, most, tasks, cli, output):
    done = submit(cli, output, "--tasks", asked, sbatch=limited(most))
    assert_queued_and_free_to_start(done, output, 2)
    assert "MaxSubmitJobs" in done.stderr
    assert f": {tasks} array task" in done.stdout
    assert len(slurm("squeue", "-h", "-r").splitlines()) == tasks + 1


def test_a_large_merge_takes_as_many_cpus_as_a_node_has(cli, output):
    job = small("realizations=10_000_000", "control.strength={from = 1, to = 2, count = 32}")
    done = cli(*arguments(output.parent, job, output, "--tasks", 8, sbatch=[LATER]))
    assert_queued_and_free_to_start(done, output, 2)
    assert [field(id, "CPUs/Task") for id in sorted(queue(), key=int)] == ["1", "4"]


def test_with_room_for_one_job_the_advice_is_a_mode_of_one_job(cli, output):
    env = wrapped(output.parent, sbatch=limited(1))
    words = arguments(output.parent, small(), output, "--tasks=2", sbatch=[LATER])
    done = cli(*words, env=env)
    assert (done.returncode, "--mode dask" in done.stderr, queue()) == (1, True, {})
    assert_queued_and_free_to_start(cli(*words, "--mode", "dask", env=env), output, 1)


def test_wait_follows_a_job_to_another_cluster_of_a_federation(output):
    """There, the cluster of origin shows the job as revoked, and only its sibling as it is."""
    squeue = """origin() { real "$@" | sed 's/|[A-Z_]*|/|REVOKED|/'; }
    [[ $1 == --clusters=all ]] || { origin "$@"; exit; }
    shift; echo "CLUSTER: origin"; origin "$@"; echo "CLUSTER: sibling"; real "$@"
    """
    words = arguments(output.parent, small(), output, "--mode=mpi", "--tasks=1")
    with waiting(*words, env=wrapped(output.parent, squeue=squeue)) as (wait, _):
        status, errors = finish(wait)
    assert status == 0, errors
    assert_same_bits(output, undisturbed(small()))


@pytest.mark.parametrize(
    ("site", "variables", "shown"),
    [
        ({"sbatch": ["--mem=700M"]}, {"SBATCH_MEM_PER_NODE": "100"}, "MinMemoryNode=700M"),
        ({"sbatch": ["--mem 700M"]}, {"SBATCH_MEM_PER_CPU": "100"}, "MinMemoryNode=700M"),
        ({"memory_per_cpu": "700M"}, {"SBATCH_MEM_PER_NODE": "100"}, "MinMemoryCPU=700M"),
        ({"sbatch": ["-p spare"]}, {"SBATCH_PARTITION": "main"}, "Partition=spare"),
        ({"sbatch": ["--nice=1 -Alab"]}, {"SBATCH_ACCOUNT": "other"}, "Account=lab"),
        ({"sbatch": ["--part=spare"]}, {"SBATCH_PARTITION": "main"}, "Partition=spare"),
        ({"sbatch": ["--switches=2"]}, {"SBATCH_REQ_SWITCH": "1"}, "Switches=2"),
        ({}, {"SBATCH_MEM_PER_NODE": "100"}, "MinMemoryNode=100M"),
    ],
)
def test_a_variable_counts_only_where_the_profile_is_silent(site, variables, shown, cli, output):
    site = site | {"sbatch": [LATER, *site.get("sbatch", [])]}
    done = cli(*arguments(output.parent, small(), output, "--mode=dask", **site), env=variables)
    assert done.returncode == 0, done.stderr
    assert shown in slurm("scontrol", "show", "job", *queue())
