"""Each fault is marked at its place, and what its message advises is accepted."""

import pytest

from hpcnav import InputError
from hpcnav.expressions.equations import read_equations
from hpcnav.expressions.given import Given


def read(plane=False, **keys):
    given = Given(plane, "drive" in keys, ("spread", "σ"), ("interval",))
    return read_equations({"start": "r = 0; gain = 1", "error": "r"} | keys, given)


# ▸ stands before the character that is to be marked.
@pytest.mark.parametrize(
    ("key", "bad", "advice", "good"),
    [
        ("flow", "dr/dt = ▸spred", "did you mean speed or spread?", "dr/dt = spread"),
        ("flow", "dr/dt = ▸Gain", "did you mean gain?", "dr/dt = gain"),
        ("flow", "dr/dt = ▸sigma", "did you mean σ?", "dr/dt = σ"),
        ("flow", "dr/dt = ▸velocity_gain", "under [parameters]", None),
        ("flow", "dr/dt = ▸interval", "is a key of the job", None),
        ("flow", "dr/dt = ▸vx", "only on the plane", "dr/dt = velocity"),
        ("flow", "dr/dt = ▸xi1", "xi_1", "dr/dt = xi_1"),
        ("flow", "dr/dt = ▸ξ", "white noise is xi", "dr/dt = xi"),
        ("flow", "dr/dt = r / ▸dt", "do not depend on the step", None),
        ("flow", "▸dq/dt = 1", "add q = 0", None),
        ("flow", "▸dgian/dt = 1", "did you mean gain?", "dgain/dt = 1"),
        ("flow", "▸dposition/dt = 1", "the animal's position", None),
        ("flow", "dr/dt = ▸k\nk = 1", "set it on a line above", "k = 1\ndr/dt = k"),
        ("flow", "dr/dt = 1\n▸dr/dt = 2", "add them up", "dr/dt = 1 + 2"),
        ("flow", "▸r = 1", "write dr/dt", "dr/dt = 1"),
        ("flow", "dr/dt = ▸cue", "only in equations.on_cue", None),
        ("flow", "dr/dt = ▸error", "only under [output]", None),
        ("flow", "dr/dt = ▸randn()", "write xi", "dr/dt = xi"),
        ("flow", "dr/dt = xi * ▸xi_1", "linearly", "dr/dt = xi + xi_1"),
        ("flow", "dr/dt = 1 / (1 + ▸xi)", "in a divisor", None),
        ("flow", "dr/dt = ▸xi**2", "in a power", None),
        ("flow", "dr/dt = 1 if ▸xi > 0 else 0", "in a power or a test", None),
        ("flow", "dr/dt = 1 if ▸xi else 0", "in a test", None),
        ("flow", "n = σ * xi\nm = n + 1\ndr/dt = sin(▸m)", "m, which holds a noise, is in", None),
        ("flow", "▸2 * dr/dt = 1", "alone on the left", "dr/dt = 1 / 2"),
        ("flow", "r▸' = 1", "dx/dt", "dr/dt = 1"),
        ("flow", "dr/dt = 1 ▸: radian", "no units", "dr/dt = 1"),
        ("flow", "dr/dt = 1 : 1 ▸(unless refractory)", "no units or flags", "dr/dt = 1 : 1"),
        ("flow", "▸k : 1", "under [parameters]", None),
        ("flow", "k = (1 +\n2)▸)", "not opened", None),
        ("flow", "k = ▸(1 + 2\ndr/dt = k", "not closed", "k = (1 + 2)\ndr/dt = k"),
        ("flow", "k = 1 ▸+\ndr/dt = k", "missing after +", None),
        ("start", "r = ▸xi", "write randn()", "r = randn()"),
        ("start", "▸r += 1", "before it is set", None),
        ("start", "r = 0\n▸dr/dt = 1", "only in equations.flow", None),
        ("start", "▸σ = 1", "is a parameter", None),
        ("start", "▸cue = 1", "choose another name", None),
        ("start", "▸error = 1", "choose another name", None),
        ("start", "▸xi = 1", "a white noise", None),
        ("on_cue", "▸cue += 1", "cannot be set", None),
        ("on_cue", "▸if r > 1: r = 0", "a if test else b", "r = 0 if r > 1 else r"),
        ("on_cue", "r = 0 ▸if r > 1", "no else", None),
        ("on_cue", "r = 0 if r ▸= 1 else r", "==", "r = 0 if r == 1 else r"),
        ("on_cue", "r = ▸rand(1)", "takes 0 arguments", "r = rand()"),
        ("error", "2▸r", "product with *", "2 * r"),
        ("error", "▸σ(r + 1)", "σ * (...)", "σ * (r + 1)"),
        ("error", "r▸²", "x**2", "r**2"),
        ("error", "0▸,5", "0.5", "0.5"),
        ("error", "r ▸% 2", "mod(a, b)", "mod(r, 2)"),
        ("error", "r ▸// 2", "floor(a / b)", "floor(r / 2)"),
        ("error", "▸|r|", "abs(a)", "abs(r)"),
        ("error", "np▸.sin(r)", "by its name alone", "sin(r)"),
        ("error", "▸arctan2(r, 1)", "write atan2", "atan2(r, 1)"),
        ("error", "▸sqr(r)", "write x**2 or sqrt(x)", "sqrt(r)"),
        ("error", "▸coss(r)", "did you mean cos?", "cos(r)"),
        ("error", "▸min(r)", "2 or more arguments", "min(r, 1, 2)"),
        ("error", "▸sin r", "write sin(x)", "sin(r)"),
        ("error", "r ▸= 1", "a value alone", None),
        ("error", "▸1e999", "too large", None),
        ("error", "r +▸", "a value is missing", None),
        ("error", "▸xi", "only in equations.flow", None),
        ("error", "▸__import__(os)", "is not a function", None),
        ("error", "r▸[0]", "no lists", None),
        ("drive", "▸xi", "only in equations.flow", None),
        ("drive", "▸rand()", "only in equations.start", None),
    ],
)
def test_a_fault(key, bad, advice, good):
    with pytest.raises(InputError) as caught:
        read(**{key: bad.replace("▸", "")})
    message, line, mark = str(caught.value).split("\n")
    number, marked = next(pair for pair in enumerate(bad.split("\n"), 1) if "▸" in pair[1])
    assert message.startswith(f"equations.{key}" + f", line {number}" * ("\n" in bad) + ": ")
    assert advice in message
    assert line[: mark.index("^")] + "▸" + line[mark.index("^") :] == f"    {marked}".rstrip()
    if good:
        read(**{key: good})


@pytest.mark.parametrize(
    "flow",
    [
        "dr/dt = -(r + σ * xi) * gain / 2 - xi_b",
        "dr/dt = xi if r > 0 else 2 * xi_b * (r < 1)",
        "n = xi + xi_b\ndr/dt = sin(r) * n\ndgain/dt = n",
        "n = xi_b * σ\nn += xi\ndr/dt = n\nn = 1\ndgain/dt = exp(n)",
    ],
)
def test_noise_that_enters_linearly(flow):
    assert read(flow=flow).noises == ("xi", "xi_b")


def test_a_local_stays_in_its_block():
    with pytest.raises(InputError, match=r"miss is local to equations\.on_cue"):
        read(on_cue="miss = cue - r; r += miss", error="miss")
    assert read(on_cue="error = cue - r; r += error", flow="error = 1").states == ("r", "gain")


def test_the_network_gives_the_estimate():
    assert read(drive="estimate", start="r = estimate", on_cue="r = cue - estimate").drive
    with pytest.raises(InputError, match=r"only equations\.drive moves it"):
        read(drive="1", on_cue="estimate = cue")
    with pytest.raises(InputError, match=r"only with equations\.drive"):
        read(error="estimate")


def test_the_plane_gives_other_names():
    read(True, on_cue="r += (cue_x - x) * normal_x + cue_y * normal_y * y * vx * vy * speed * t")
    with pytest.raises(InputError, match="only on the ring"):
        read(True, on_cue="r = cue")


def test_the_default_error():
    ring, plane = Given(plane=False, network=False), Given(plane=True, network=False)
    start = {"start": "estimate = 0"}
    assert read_equations(start, ring).written()["error"] == "position - estimate"
    for keys, given in ((start, plane), ({"start": "r = 0"}, ring)):
        with pytest.raises(InputError, match=r"equations\.error is missing"):
            read_equations(keys, given)


def test_equations_are_equal_when_they_mean_the_same():
    plain = read(on_cue="r += 1")
    assert len({plain, read(on_cue="\n r=(r+1.0) # so\n")}) == 1
    assert plain != read(on_cue="r += 2")


def test_both_sides_of_the_limit_on_states():
    lines = ["r = 0", *(f"s{n} = 0" for n in range(256))]
    assert len(read(start="\n".join(lines[:-1])).states) == 256
    with pytest.raises(InputError, match="line 257: a model has at most 256 states"):
        read(start="\n".join(lines))
