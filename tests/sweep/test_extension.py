import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import InputError, Job, kernels, sweep, tiles
from hpcnav.storage import read_header
from hpcnav.storage.archive import chunks
from support.sweeps import QUIET, assert_same_bits, load, parts, run, small, undisturbed


@pytest.fixture
def output(tmp_path):
    run(small(), tmp_path / "out.h5")
    return tmp_path / "out.h5"


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides, computed",
    [
        ([], 0),
        (["realizations=400"], 12 * 200),  # the partial batch, 200 to 250, is computed again
        (["realizations=260"], 12 * 60),
        (["control.strength=[0.1, 0.5, 1, 2, 4000]"], 8 * 250),
        (["control.strength=[4000, 0.5, 2]"], 0),
        (["motion.velocity=[0.3, 0.15]"], 12 * 250),
        (["motion.velocity=[0.15]"], 0),
        (["control.wrap=[true, false]"], 12 * 250),
        (["control.decay=[3, 0.25, 1]", "realizations=310"], 6 * 310 + 12 * 110),
    ],
)
def test_an_extension_computes_only_what_is_new(output, overrides, computed):
    job = small(*overrides)
    assert sweep.complete(job, output, QUIET).computed == computed
    assert_same_bits(output, undisturbed(job))
    assert read_header(output).job == job
    assert list(output.parent.iterdir()) == [output]


@st.composite
def growing_jobs(draw):
    """Three jobs that each extend the one before, with their keys and values in any order."""
    pools = {"strength": [0.5, 1.0, 2.0, 4000.0], "decay": [0.25, 1.0, 3.0]}
    sizes = {key: sorted(draw(st.integers(1, len(x))) for _ in "abc") for key, x in pools.items()}
    counts = sorted(draw(st.sampled_from([1, 50, 100, 101, 200, 250, 430])) for _ in "abc")
    kept = {"times": 3, "samples": draw(st.booleans()), "trajectories": min(counts[0], 120)}
    jobs = []
    for step, count in enumerate(counts):
        control = {}
        for key in draw(st.permutations(list(pools))):
            values = draw(st.permutations(pools[key][: sizes[key][step]]))
            control[key] = values[0] if len(values) == 1 and draw(st.booleans()) else values
        tables = {"realizations": count, "duration": 2, "dt": 0.25, "control": control}
        rest = {"network": {"noise": 0.1}, "cues": {"rate": 2}, "output": kept}
        jobs.append(Job.load(tables | rest))
    return jobs


@pytest.mark.slow
@settings(max_examples=25)
@given(growing_jobs(), st.data())
def test_any_history_of_shares_merges_and_extensions_ends_in_the_same_bits(jobs, data):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        output, expected = Path(folder) / "out.h5", run(jobs[-1])
        patch.setattr(chunks, "BLOCK_POINTS", 4)
        for job in jobs:
            most = data.draw(st.sampled_from([1, 5000, 10**6]))
            patch.setattr(tiles, "MOST_BYTES", most)
            sweep.register(job, output, advise=False)
            for share in data.draw(st.sets(st.integers(0, 2))):
                sweep.compute_share(output, share, 3, QUIET)
            if data.draw(st.booleans()):
                before = load(output).completed.sum() if output.exists() else 0
                sweep.merge(output, progress=False)
                assert load(output).completed.sum() >= before
        left = sweep.status(output).left
        assert sweep.resume(output, QUIET).computed == left
        assert_same_bits(output, expected)
        assert list(output.parent.iterdir()) == [output]


def test_extending_an_unfinished_sweep_keeps_its_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MOST_BYTES", 5000)
    output, larger = tmp_path / "out.h5", small("control.decay=[0.25, 0.5, 1]")
    sweep.register(small(), output)
    saved = sweep.compute_share(output, 0, 2, QUIET).computed
    assert 0 < saved < 12 * 250 and not output.exists()
    assert sweep.complete(larger, output, QUIET).computed == 18 * 250 - saved
    assert_same_bits(output, undisturbed(larger))


def test_an_unfinished_extension_still_shows_all_that_was_stored(output):
    before = load(output)
    sweep.register(small("realizations=1000", "control.decay=[1, 7, 0.25]"), output)
    assert sweep.merge(output).archive == "partial"
    after = load(output)
    assert_same_bits(after.sel(decay=[1, 0.25], realization=slice(249)), before)
    assert after.log_error_samples.sel(realization=slice(250, None)).isnull().all()
    new = after.sel(decay=7)
    assert (new.completed == 0).all() and (new.diverged == 0).all()
    assert all(new[name].isnull().all() for name in new if name not in ("completed", "diverged"))


def test_a_finer_range_reuses_the_coarser_one(tmp_path):
    def job(count):
        return small(f"control.decay={{from = 0.1, to = 8, count = {count}, log = true}}")

    run(job(8), tmp_path / "out.h5")
    assert sweep.complete(job(22), tmp_path / "out.h5", QUIET).computed == 14 * 6 * 250


def test_a_value_that_differs_by_rounding_matches_but_gets_its_own_results(output, capsys):
    job = small(f"control.decay=[1, {np.nextafter(0.25, 1)}]")
    assert sweep.complete(job, output, QUIET).computed == 6 * 250
    assert "control.decay = 0.25" in capsys.readouterr().err
    assert_same_bits(output, undisturbed(job))


@pytest.mark.parametrize(
    "override, named",
    [
        ("realizations=200", "realizations is 200, but 250 are stored"),
        ("seed=1", "seed is 1, but the stored job has 0"),
        ("dt=0.05", "dt is 0.05"),
        ("output.times=9", "output.times is 9"),
        ("output.samples=false", "output.samples is false"),
        ("motion.velocity=0.2", "motion.velocity is 0.2, but the stored job has 0.15"),
        ("motion.velocity=[0.2, 0.3]", "motion.velocity lacks the stored 0.15"),
        ("control.strength=[0.5, 4000, 7]", "control.strength lacks the stored 2\\."),
        ("control.decay=[1, 0.250001]", "control.decay lacks the stored 0.25"),
        ("cues.cue_times=[1.5]", "cues.cue_times"),
    ],
)
def test_any_other_difference_is_refused_by_name(output, override, named):
    before = output.read_bytes()
    with pytest.raises(InputError, match=named):
        run(small(override), output)
    assert output.read_bytes() == before and list(output.parent.iterdir()) == [output]


def test_parts_alone_are_protected_like_an_archive_until_overwritten(tmp_path):
    output = tmp_path / "out.h5"
    sweep.register(small(), output)
    sweep.compute_share(output, 0, 1, QUIET)
    before = parts(output)
    with pytest.raises(InputError, match=r"seed is 1.*--overwrite"):
        run(small("seed=1"), output)
    assert parts(output) == before
    assert_same_bits(run(small("seed=1"), output, overwrite=True), undisturbed(small("seed=1")))
    assert list(tmp_path.iterdir()) == [output]


def test_results_of_other_random_streams_are_never_added_to(output, monkeypatch):
    monkeypatch.setattr(kernels.sampling, "STREAM", "another")
    with pytest.raises(InputError, match="random streams"):
        run(small("realizations=300"), output)


def test_mixing_kernels_is_said_and_recorded(output, capsys):
    run(small("realizations=300"), output, kernel="numpy")
    assert "compiled kernel" in capsys.readouterr().err
    used = {entry["kernel"] for entry in read_header(output).provenance["contributors"]}
    assert used == {"compiled", "numpy"}


def recorded(folder, speed):
    rows = "".join(f"{t / 10},{speed * t / 10}\n" for t in range(60))
    (folder / "laps.csv").write_text(f"t,heading\n{rows}")
    (folder / "job.toml").write_text(
        "realizations = 120\n[network]\nheterogeneity = 0.1\n"
        '[motion.recording]\nfile = "laps.csv"\ntime = "t"\nangle = "heading"\nangle_unit = "rad"\n'
    )
    return folder / "job.toml"


def test_the_recording_is_needed_only_once(tmp_path):
    job, output = recorded(tmp_path, 1.5), tmp_path / "out.h5"
    first, larger = run(job), run(Job.load(job, ["realizations=300"]))
    sweep.register(job, output)
    (tmp_path / "laps.csv").unlink()
    assert_same_bits(run(job, output), first)
    sweep.complete(job, output, QUIET, ["realizations=300"])
    assert_same_bits(output, larger)
    with pytest.raises(InputError, match=r"laps\.csv"):
        run(job, tmp_path / "other.h5")


def test_a_changed_recording_is_noticed(tmp_path):
    run(recorded(tmp_path, 1.5), tmp_path / "out.h5")
    with pytest.raises(InputError, match=r"motion\.recording gives another path"):
        run(recorded(tmp_path, 1.6), tmp_path / "out.h5")
