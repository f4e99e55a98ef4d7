"""Sobol points keep every draw's law, cut the variance, and give honest standard errors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hpcnav
from hpcnav import InputError, Job, kernels
from hpcnav.streams import Purpose, Streams
from hpcnav.streams.refined import RefinedStreams
from hpcnav.streams.sobol import SobolStreams
from hpcnav_analysis import compare, optimum
from hpcnav_analysis.quantities.readout import band

FIG_7B = {
    "sampling": "sobol",
    "dt": 0.4,
    "network": {"heterogeneity": 0.1},
    "motion": {"velocity": 0.15},
    "control": {"strength": 2, "decay": 0.5},
    "cues": {"interval": 2},
    "output": {"times": 2},
}
TABLES = [(Purpose.PROFILE,), (Purpose.START_UNIFORM,), (Purpose.ARRIVALS,), (Purpose.NOISE, 3)]


def log_errors(seed, count):
    job = Job.load(FIG_7B | {"seed": seed, "realizations": count})
    return kernels.simulate(job, np.arange(1), 0, count).kept["log_error_samples"][0]


def test_the_variance_falls_tenfold_at_1000_and_a_hundredfold_at_8192():
    samples = np.array([log_errors(seed, 8192) for seed in range(10)]).reshape(10, 1024, 8)
    for each, gain in ((125, 10), (1024, 100)):
        assert samples[:, :each].mean(axis=1).var(ddof=1) < samples.var() / each / gain


@pytest.mark.slow
def test_the_standard_error_matches_the_spread_over_seeds():
    runs = [
        hpcnav.run(FIG_7B | {"seed": n, "realizations": 203}, progress=False) for n in range(30)
    ]
    means, sems = (np.array([run[name] for run in runs]) for name in ("log_error", "log_error_sem"))
    assert abs(means.std(ddof=1) / np.sqrt(np.mean(sems**2)) - 1) < 3 / np.sqrt(2 * 29)
    by_replicate = [runs[0].log_error_samples[n::8].mean() for n in range(8)]
    np.testing.assert_allclose(runs[0].log_error_replicates, by_replicate)


def test_the_noise_is_white_and_its_coarse_path_is_even():
    noise = SobolStreams(0, 0, 4096, steps=160).rows(0, 200, Purpose.NOISE, 3)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3
    assert abs(np.cov(noise) - np.eye(200))[np.triu_indices(200, 1)].max() < 5 / np.sqrt(4096)
    assert abs(noise[:160].sum(axis=0).mean()) < 0.1 * np.sqrt(160 / 4096)


def test_cues_still_arrive_as_a_poisson_process():
    gaps = np.diff(
        SobolStreams(1, 0, 800, steps=1).rows(0, 50, Purpose.ARRIVALS), axis=0, prepend=0
    )
    assert stats.kstest(gaps.ravel(), "expon").pvalue > 1e-3


@settings(max_examples=25)
@given(
    key=st.sampled_from(TABLES),
    start=st.sampled_from([0, 130, 16300]),
    windows=st.lists(st.tuples(st.integers(0, 120), st.integers(0, 30)), min_size=1, max_size=4),
)
def test_a_draw_depends_on_its_row_and_realization_alone(key, start, windows):
    def streams(first, stop):
        return RefinedStreams(SobolStreams(3, first, stop, steps=70), 1)

    whole, part = (
        streams(start // 100 * 100, start + 300).rows(0, 150, *key),
        streams(start, start + 90),
    )
    for first, rows in windows:
        expected = whole[first : first + rows, start % 100 : start % 100 + 90]
        assert np.array_equal(part.rows(first, first + rows, *key), expected)


def test_refined_noise_is_white_and_on_the_same_path():
    coarse = Streams(0, 0, 3000)
    fine = RefinedStreams(RefinedStreams(coarse, 1), 2).rows(0, 40, Purpose.NOISE, 3)
    np.testing.assert_allclose(
        fine.reshape(10, 4, -1).sum(axis=1) / 2, coarse.rows(0, 10, Purpose.NOISE, 3), atol=1e-14
    )
    assert abs(np.cov(fine) - np.eye(40)).max() < 4.5 * np.sqrt(2 / 3000)


def test_an_extension_has_the_bits_of_a_fresh_run(tmp_path):
    job = FIG_7B | {"network": {"heterogeneity": 0.1, "noise": 0.1}, "cues": {"rate": 1}}
    hpcnav.run(job | {"realizations": 130}, tmp_path / "a.h5").close()
    extended = hpcnav.run(job | {"realizations": 333}, tmp_path / "a.h5")
    assert extended.equals(hpcnav.run(job | {"realizations": 333}))
    with pytest.raises(InputError, match='sampling is "random", but the stored job has "sobol"'):
        hpcnav.run(job | {"realizations": 400, "sampling": "random"}, tmp_path / "a.h5")


def test_a_plain_job_is_stored_without_the_key():
    assert "sampling" not in Job.load({"sampling": "random"}).to_toml()


@pytest.mark.slow
def test_intervals_of_optima_and_differences_are_honest_and_narrow():
    decays = {"from": 0.3, "to": 0.75, "count": 15, "log": True}
    job = FIG_7B | {"control": {"strength": [4, 3], "decay": decays}, "dt": 0.2}

    def estimates(results):
        best = optimum(results.sel(strength=4))
        difference = compare(*(results.sel(strength=x).isel(decay=3) for x in (4, 3)))
        middle, reach = difference.difference, band(difference.difference_sem)
        return np.array([[best.decay_low, best.decay_high], [middle - reach, middle + reach]])

    def run(**keys):
        return estimates(hpcnav.run(job | keys, progress=False))

    truth = run(realizations=2**16, seed=99).mean(axis=1)
    low, high = np.array([run(realizations=512, seed=n) for n in range(25)]).transpose(2, 0, 1)
    assert (((low <= truth) & (truth <= high)).mean(axis=0) >= 0.84).all()  # 95 % less 2.5 SE
    plain = run(realizations=512, sampling="random")
    assert (high - low).mean(axis=0)[1] < 0.8 * np.ptp(plain[1])
