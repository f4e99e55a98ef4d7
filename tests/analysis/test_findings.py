"""The sentences that open a report."""

import re

import numpy as np
import pytest

from hpcnav_analysis import optimum, select
from hpcnav_analysis.reports.findings import finding
from support.archives import made_up

DECAY = np.linspace(1, 5, 17)


def bowls(*centres):
    """⟨R⟩ = (τ − centre)², for one value of Δt each."""
    tilt = np.random.default_rng(0).normal(0, 0.1, 200)
    offset = DECAY[None, :, None] - np.reshape(centres, (-1, 1, 1))
    return made_up(offset**2 + tilt * offset, interval=1.0 + np.arange(len(centres)), decay=DECAY)


def said(data):
    return " ".join(finding(data, optimum(data)))


def test_a_found_optimum_is_given_with_its_interval():
    pattern = r"least at decay τ = (\S+) \(95 % interval (\S+) to (\S+)\)\.$"
    value, low, high = map(float, re.search(pattern, said(select(bowls(2.6), interval=1))).groups())
    assert low < 2.6 < high and value == pytest.approx(2.6, abs=0.02)


def test_an_optimum_that_is_not_found_is_not_claimed():
    text = said(bowls(7))
    assert text.startswith("This sweep does not settle the best decay τ: the best point is at an")
    assert "computed is 3.9" in text or "computed is 4" in text
    assert text.endswith("at τ = 5.") and "interval" not in text and "least" not in text


def test_a_range_holds_only_the_optima_that_were_found():
    text = said(bowls(2, 3, 4, 7, 8))
    assert "ranges from 2 to 4 over 3 of the 5 settings of interval Δt." in text
    assert "In the other 2 settings it is not settled" in text


def test_points_that_diverged_or_are_partly_computed_are_never_the_lowest(opened):
    assert said(opened("all_diverged")).endswith("Every computed point diverged.")
    data = bowls(7)
    data["diverged"][0, -1], data["completed"][0, -2] = 1, 100
    assert said(data).endswith("at τ = 4.5.")
