import re

import pytest

from hpcnav.errors import InputError
from hpcnav.files import shipped
from hpcnav.slurm.profile import Profile, load_profile
from hpcnav.slurm.walltime import as_limit, minutes_in

EXAMPLE = (shipped("slurm") / "example.toml").read_text("utf-8")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_profile(str(tmp_path / "site.toml"))

    return load


def test_the_example_sets_every_key():
    example = load_profile("example")
    assert example.model_fields_set == set(Profile.model_fields)
    assert (example.time, example.mpi, example.cpus_per_task) == (240, "pmix", 4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_saved_on_windows_is_the_same(load, encoding):
    assert load(EXAMPLE.replace("\n", "\r\n"), encoding) == load_profile("example")


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("Partition = “short”", "partition", "short"),
        ("account = 12345", "account", "12345"),
        ("CPUS-PER-TASK = 8.0", "cpus_per_task", 8),
        ("time = 02:30:00", "time", 150),
        ("time = 90", "time", 90),
        ('memory_per_cpu = "2 gb"', "memory_per_cpu", "2G"),
        ('modules = "gcc openmpi/5"', "modules", ["gcc", "openmpi/5"]),
        ('mpi = "Open MPI"', "mpi", "pmix"),
        ('mpi = "MPICH"', "mpi", "pmi2"),
        ('mpi = "pmix_v4"', "mpi", "pmix_v4"),
        ('setup = """\nif a; then\nb\nfi\n"""', "setup", ["if a; then\nb\nfi"]),
        ('sbatch = """\n#SBATCH --qos=a\n\n-C b\n"""', "sbatch", ["--qos=a", "-C b"]),
        ('sbatch = ["--time-min=5"]', "sbatch", ["--time-min=5"]),
    ],
)
def test_values_as_people_type_them(load, line, key, value):
    assert getattr(load(line), key) == value


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('partiton = "a"', "unknown key partiton: did you mean partition?"),
        ('queue = "a"', "did you mean partition?"),
        ('qos = "long"', 'sbatch = ["--qos=..."]'),
        ('[slurm]\npartition = "a"', "a profile has no [tables]"),
        ("partition = short", "line 1 is not valid TOML"),
        ('account = "a\\nrm b"', "account must be one line"),
        ("partition = true", "partition must be text in quotes, got true"),
        ("cpus_per_task = 0", "cpus_per_task must be at least 1, got 0"),
        ("memory_per_cpu = 4", "memory_per_cpu must be a whole size with a unit"),
        ('time = "2 hours"', "time must be MINUTES, HOURS:MINUTES:SECONDS or DAYS-HOURS"),
        ('mpi = "intel"', 'mpi must be "mpich" (also for Intel MPI'),
        ("requeues = -1", "requeues must be at least 0"),
        ("modules = [1]", "modules must be a list of texts"),
        ('sbatch = ["qos=long"]', "sbatch must hold options"),
        ('sbatch = ["--qos=a\\necho"]', "sbatch must be one line"),
        ('sbatch = ["--comment=it\'s"]', "sbatch has a quote that is not closed"),
        ('sbatch = ["--qos=a -t5"]', "sbatch cannot hold -t, which submit sets itself"),
        ('sbatch = ["--no-requeue"]', "set requeues = 0"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_fix(load, line, message):
    with pytest.raises(InputError, match=rf"site\.toml: .*{re.escape(message)}"):
        load(line)


@pytest.mark.parametrize(
    ("given", "limit"),
    [
        ("90", "01:30:00"),
        ("1:30", "00:02:00"),
        ("1:30:00", "01:30:00"),
        ("48:00:00", "2-00:00:00"),
        ("1-6", "1-06:00:00"),
        ("1-6:15", "1-06:15:00"),
        ("0-0:0:1", "00:01:00"),
    ],
)
def test_a_time_limit_means_what_it_does_to_sbatch(given, limit):
    assert as_limit(minutes_in(given)) == limit


@pytest.mark.parametrize("given", ["0", "-5", "1.5", "", "1:2:3:4", "400-0", "9" * 5000, True])
def test_other_time_limits_are_refused(given):
    with pytest.raises(ValueError, match="must be MINUTES"):
        minutes_in(given)
