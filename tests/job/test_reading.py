import pytest

from hpcnav import InputError, Job

CLEAN = """# régime of µ
realizations = 1000
[network]
model = "field"
asymmetry = -0.1
[control]
strength = { from = 1, to = 2, count = 10 }
[cues]
cue_noise = 0.5
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", overrides=()):
        (tmp_path / "sweep.toml").write_bytes(text.encode(encoding))
        return Job.load(tmp_path / "sweep.toml", overrides)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(load, encoding, line_end):
    job = load(CLEAN.replace("\n", line_end), encoding)
    assert job.shape == (10,)
    assert (job.fixed["model"], job.fixed["asymmetry"]) == ("field", -0.1)
    assert job == load(CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.upper(),
        CLEAN.title(),
        CLEAN.replace("1000", "1e3").replace("count = 10", "count = 1e1"),
        CLEAN.replace("1000", '"1e3"'),
        CLEAN.replace("cue_noise", "cue-noise"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace('"field"', "“field”").replace("-0.1", "−0.1"),
        f"```toml\n{CLEAN}```\n",
    ],
)
def test_typed_and_pasted_forms(load, text):
    assert load(text).to_toml() == load(CLEAN).to_toml()


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("wrap = True", "lower case"),
        ("feedback = discrete", "in quotes"),
        ("decay = 0,5", "no comma"),
        ("decay = .5", "each side of a decimal point"),
        ("decay: 5", "key = value"),
        ("decay =", "give a value"),
        ("decay = 1/3", "a value is a number"),
        ("decay = [1 2]", "commas between"),
        ("decay = [1, 2", "close it"),
        ("decay = {from: 1, to: 2}", "a table with ="),
        ("% a comment", "with #"),
        ("cue noise = 1", "with _"),
        ('file = "C:\\Users\\run.csv"', "single quotes"),
        ("strength = 2", "once"),
        ("[control]", "once"),
        ("[cues", "a line of its own"),
    ],
)
def test_a_syntax_error_shows_the_line_and_the_fix(load, line, fix):
    with pytest.raises(InputError, match=r"sweep\.toml: line 3 ") as caught:
        load(f"[control]\nstrength = 1\n{line}\n")
    shown, advice = str(caught.value).split("\n")
    assert shown.endswith(line)
    assert fix in advice


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "no keys are set"),
        ("seed = 1\nSeed = 2", "seed is given twice"),
        ("[control]\nλ = 1", "did you mean strength"),
        ("[cues]\nΔt = 1", "did you mean interval"),
        (f"seed = {'9' * 5000}", "not valid TOML"),
    ],
)
def test_files_that_are_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_sources_that_are_no_job(tmp_path):
    (tmp_path / "out.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(10**8 + 1)
    for source, message in [
        (tmp_path / "out.h5", "hpcnav info"),
        (tmp_path / "huge.toml", "too large"),
        (tmp_path / "absent.toml", "does not exist"),
        (tmp_path, "is a folder"),
        ("quikc", "no job file quikc.* did you mean quick"),
        (CLEAN, "save it"),
        (3, "a job is a file"),
    ]:
        with pytest.raises(InputError, match=message):
            Job.load(source)


def test_a_file_hides_a_bundled_job_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fig7A").mkdir()
    (tmp_path / "quick").write_text("seed = 7")
    assert Job.load("fig7A").size == 1600
    assert Job.load("quick").seed == 7


def test_overrides_change_keys_in_place_and_add_new_ones_last(load):
    job = load(
        CLEAN,
        overrides=[
            "Realizations=2e2",
            "control.decay = [1, 2]",
            "control.strength.count=3",
            "network.model=[reduced, field]",
            "network.profile={cos={4=1}}",
            "control.feedback=Continuous",
            "control.wrap=True",
            "cues.rate=.5",
            "cues.interval=[Inf,2]",
        ],
    )
    assert [(key, axis.tolist()) for key, axis in job.axes.items()] == [
        ("model", ["reduced", "field"]),
        ("strength", [1, 1.5, 2]),
        ("decay", [1, 2]),
        ("interval", [float("inf"), 2]),
    ]
    assert (job.realizations, job.profile.cos) == (200, {4: 1})
    assert [job.fixed[key] for key in ("feedback", "wrap", "rate")] == ["continuous", True, 0.5]


def test_overrides_leave_their_source_alone():
    tables = {"control": {"strength": 1}}
    job = Job.load(tables, ["control.strength=2"])
    assert Job.load(job, ["control.strength=3"]).fixed["strength"] == 3
    assert tables == {"control": {"strength": 1}}
    assert "strength = 2.0" in job.to_toml()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("control.strength", "write table.key=value"),
        ("control.strength=", "write table.key=value"),
        ("control.strength=[1,", "in quotes for the shell"),
        ("control.strength=0,5", r"a list as \[1, 2\]"),
        ("strength=2", r"goes under \[control\]"),
    ],
)
def test_bad_overrides(override, message):
    with pytest.raises(InputError, match=message):
        Job.load("quick", [override])
