"""Each refusal names the key and the fix, and the nearest good job is accepted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as search
from hypothesis import strategies as st

from hpcnav import InputError, Job
from hpcnav.job import restore_job
from hpcnav.job.schema import TABLES, JobFile


def load(settings):
    return Job.load({}, settings.split())


def refusal(settings):
    with pytest.raises(InputError) as caught:
        load(settings)
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("control.lambda", "did you mean strength?"),
        ("control.Tau", "did you mean decay?"),
        ("control.strenght", "did you mean strength?"),
        ("network.sigma", "did you mean heterogeneity?"),
        ("network.σ", "did you mean heterogeneity?"),
        ("cues.mu", "did you mean rate?"),
        ("network.connectivity", "did you mean kernel?"),
        ("output.time", "did you mean times?"),
        ("controls", "did you mean control?"),
        ("lambda", "did you mean strength, which goes under [control]?"),
        ("control.interval", "did you mean interval, which goes under [cues]?"),
        ("cues.noise", "did you mean cue_noise, or noise, which goes under [network]?"),
        ("output.seed", "did you mean seed, which goes at the top of the job, before any [table]?"),
        ("motion.file", "did you mean file, which goes under [motion.recording]?"),
        ("motion.recording.centre", "did you mean center?"),
        ("control.xyz", "the keys here are feedback, strength, decay, wrap"),
        ("control.decay.step", "a range is { from = 1, to = 2, count = 5 }"),
    ],
)
def test_an_unknown_key_gets_a_suggestion(key, advice):
    assert refusal(f"{key}=1").startswith(f"job: unknown key {key.lower()}: {advice}")


@pytest.mark.parametrize(
    "key",
    [
        *("control.delay", "cues.delay", "delay", "motion.velocity_gain", "motion.speed_noise"),
        *("cues.speed_noise", "motion.velocity_noise", "cues.cue_gain", "network.noise_time"),
        *(
            "cues.landmark_noise",
            "motion.velocity_x",
            "network.drift",
            "cues.interval_sd",
            "motion.gait",
        ),
        *("network.weight", "cues.interval_jitter", "network.symmetric", "control.warm"),
    ],
)
def test_a_key_of_other_physics_gets_no_suggestion(key):
    assert "did you mean" not in refusal(f"{key}=1")


@pytest.mark.parametrize(
    ("key", "meaning"),
    [
        ("motion.gain", "the slope of the neurons' firing rate"),
        ("motion.noise", "the noise in the neurons' activity"),
        ("network.tau", "how long a cue's feedback lasts"),
        ("network.sigma", "fixed disorder"),
        ("network.rate", "Poisson cues"),
    ],
)
def test_a_word_with_two_meanings_is_explained(key, meaning):
    assert meaning in refusal(f"{key}=1")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("control.decay=-1", "control.decay must be above 0, got -1"),
        ("control.decay=[1,1e-13]", "control.decay must be at least 1e-12, got 1e-13"),
        ("control.decay={from=0,to=1,count=3}", "control.decay must be above 0, got 0"),
        ("control.decay=inf", "control.decay must be finite"),
        ("control.decay=nan", "control.decay must be a number, got nan"),
        ("control.decay=true", "control.decay must be a number, got true"),
        ("control.decay=[]", "control.decay is an empty axis"),
        ("control.decay=[1,2,1.0]", "control.decay repeats the value 1"),
        ("control.decay=[[1,2]]", "control.decay must be a number, got [1, 2]"),
        ("control.decay={from=1,to=1,count=2}", "control.decay repeats the value 1"),
        ("control.decay={from=1,to=2}", "control.decay.count is missing"),
        ("control.decay={from=1,to=2,count=0}", "control.decay.count must be at least 1"),
        ("control.decay={from=1,to=2,count=1}", "raise the count"),
        ("control.decay={from=1,to=2,count=1e15}", "count must be at most 1,000,000"),
        ("control.strength={from=0,to=1,count=3,log=true}", "put both ends above 0"),
        ("control.strength=-1", "control.strength must be at least 0, got -1"),
        ("control.strength=[0.0,-0.0]", "repeats the value 0"),
        ("control.feedback=on", 'must be "discrete" or "continuous", got "on"'),
        ("control.wrap=2", "control.wrap must be true or false"),
        ("control=1", "control must be a table"),
        ("motion.velocity=-2e9", "at most 1e9 in size"),
        ("cues.interval=0", "or inf for none, got 0"),
        ("cues.miss_probability=50", "must be at most 1, got 50"),
        ("cues.cue_times=[0,1]", "cues.cue_times must be above 0, got 0"),
        ("cues.landmarks={from=1,to=2,count=3}", "must be a whole number, got 1.5"),
        ("cues.landmarks=2 cues.landmark_angles=[1]", "keep one"),
        ("realizations=0", "realizations must be at least 1"),
        ("realizations=inf", "realizations must be a whole number"),
        ("dt=[0.1,0.2]", "dt cannot be an axis"),
        ("scheme=[euler,midpoint]", "scheme cannot be an axis"),
        ("seed=-1", "seed must be at least 0"),
        ("output.times=1", "output.times must be at least 2"),
        ("output.trajectories=1001", "at most realizations (1000)"),
        ("network.harmonics=65", "network.harmonics must be at most 64"),
        ("network.kernel={1=1,65=1}", "harmonics 0 to 64"),
        ("network.kernel={2=1}", "network.kernel needs a first harmonic"),
        ("network.kernel=[0,1]", "coefficients by harmonic"),
        ("network.noise_correlation={2=-1}", "noise_correlation.2 must be at least 0"),
        ("network.noise_correlation={}", "noise_correlation is empty"),
        ("network.profile={random=true}", "network.profile has no coefficients"),
        ("network.profile={cos={0=1}}", "start from harmonic 1"),
        ("network.profile={sin={1=-1},random=true}", "standard deviations"),
        ("network.threshold=[0,1.5]", "network.threshold: no stable bump at threshold 1.5"),
        ("network.threshold={from=0,to=1.0001,count=1e5}", "no stable bump at threshold 1.0001"),
        ("network.gain=[4,0.5]", "network.gain: no stable bump"),
        ("network.kernel={0=2,1=1}", "network.kernel: no stable bump"),
    ],
)
def test_an_impossible_value(settings, message):
    assert message in refusal(settings)


EULER = "scheme=euler dt=0.5 "
FIELD = "network.model=[reduced,field] "
SMALL = "realizations=1 output.times=2 control.strength={from=1,to=2,count=1e4} "


@pytest.mark.parametrize(
    ("settings", "good", "bad", "message"),
    [
        (EULER + "control.strength=1 cues.rate=1 control.decay=", "0.26", "[1,0.25]", "below 0.5"),
        (EULER + "control.decay=0.1 cues.interval=1 control.strength=", "0", "1", "below 0.2"),
        (EULER + "control.decay=0.1 control.strength=1 cues.cue_times=", "41", "40", "below 0.2"),
        (EULER + "control.feedback=continuous control.strength=", "3.9", "[1,4]", "below 0.5"),
        (EULER + "control.strength=9 control.feedback=", "discrete", "continuous", "midpoint"),
        (FIELD + "dt=", "0.5", "0.51", "dt must be at most 0.5"),
        (FIELD + "network.gain=", "[200,inf]", "201", "gain = inf"),
        ("dt=1 duration=", "1e8", "100000001", "raise dt"),
        ("duration=1e6 cues.interval=", "1", "[2,0.99]", "cues.interval"),
        ("duration=1e6 cues.interval=2 cues.rate=", "0.5", "0.6", "cues.rate"),
        ("duration=1e6 motion.velocity=-1 cues.landmarks=", "6", "7", "cues.landmarks"),
        (SMALL + "control.decay={from=1,to=2} control.decay.count=", "1e4", "10001", "points"),
        (SMALL + "realizations=2e8 output.samples=", "false", "true", "16.0 TB"),
    ],
)
def test_both_sides_of_a_limit(settings, good, bad, message):
    assert load(settings + good).size >= 1
    assert message in refusal(settings + bad)


def test_all_faults_come_at_once():
    assert len(refusal("dt=0 control.tau=1 cues.rate=-1").splitlines()) == 3


@pytest.mark.parametrize("values", [range(10**30), np.broadcast_to(1.0, 10**12)])
def test_a_huge_sequence_is_refused_before_it_is_copied(values):
    with pytest.raises(InputError, match=r"cues\.rate has too many values"):
        Job.load({"cues": {"rate": values}})


PLACES = [(key,) for key in JobFile.model_fields] + [
    (name, key) for name, table in TABLES.items() for key in table.model_fields
]
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["from", "to", "cos", "file", 1, 2]), inner, max_size=3)
    ),
    max_leaves=4,
)


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES, ids=".".join)
@search(max_examples=25)
@given(value=ANYTHING)
def test_any_value_is_refused_by_name_or_survives_the_round_trip(place, value):
    for key in reversed(place):
        value = {key: value}
    try:
        job = Job.load(value)
    except InputError as error:
        assert place[-1] in str(error) or place[-1] == "recording" or "error is" in str(error)
    else:
        assert restore_job(job.to_toml(), None) == job
