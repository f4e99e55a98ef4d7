"""Power laws against a user's own parameters."""

import pytest

import hpcnav
import hpcnav_analysis as analysis
from support.own_models import THE_PAPERS_LAW


def optima(**parameters):
    job = THE_PAPERS_LAW | {"parameters": THE_PAPERS_LAW["parameters"] | parameters}
    return analysis.optimum(hpcnav.run(job, progress=False), "decay")


def test_a_parameter_is_found_by_its_own_name_and_not_as_the_papers_symbol():
    best = optima(tau=[1, 2], Push=[1, 2])
    assert analysis.power_law(best, "tau").attrs["against"] == "tau"
    assert analysis.power_law(best, "parameters.push").attrs["against"] == "Push"


@pytest.mark.parametrize("values", [[1, 2], [1]])
def test_a_parameter_with_the_name_of_a_column_is_refused_until_it_is_renamed(values):
    best = optima(exponent=values)
    with pytest.raises(hpcnav.InputError, match="the parameter exponent has the name of a column"):
        analysis.power_law(best)
    assert "power" in analysis.power_law(best.rename(exponent="power")).coords
