import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.statistics import Contents, Mean, Summary, Total, Variance, fold, join

CONTENTS = Contents(
    (
        Mean("size", ""),
        Variance("spread", "", of="centre"),
        Total("sum", ""),
        Mean("centre", ""),
    ),
    {},
)


def summary_of(values):
    with np.errstate(invalid="ignore"):
        found = {
            "centre": values.mean(),
            "size": abs(values).mean(),
            "spread": values.var(ddof=1) if len(values) > 1 else np.nan,
            "sum": values.sum(),
        }
    return Summary(np.array([len(values)]), {name: np.array([[x]]) for name, x in found.items()})


def folded(values, counts):
    """The fold of these pieces, which must also be that of going on from any of them."""
    pieces = join(*map(summary_of, np.split(values, np.cumsum(counts)[:-1])))
    total = fold(CONTENTS, pieces)
    assert total.counts.tolist() == [len(values)]
    for cut in range(1, len(counts)):
        resumed = fold(CONTENTS, join(fold(CONTENTS, pieces[:cut]), pieces[cut:]))
        assert all(x.tobytes() == total.values[k].tobytes() for k, x in resumed.values.items())
    return {name: x.item() for name, x in total.values.items()}


@given(st.lists(st.integers(1, 30), min_size=2, max_size=12), st.sampled_from([0, 1e8]))
def test_the_fold_is_the_whole_sample_even_far_from_zero(counts, offset):
    values = offset + np.random.default_rng(sum(counts)).normal(size=sum(counts))
    total = folded(values, counts)
    expected = [values.mean(), abs(values).mean(), values.sum()]
    np.testing.assert_allclose([total["centre"], total["size"], total["sum"]], expected)
    np.testing.assert_allclose(total["spread"], (values - offset).var(ddof=1), rtol=1e-6)


@given(st.lists(st.sampled_from([1.0, 2.0, np.inf, -np.inf, np.nan]), min_size=6, max_size=6))
def test_values_that_are_not_finite_give_what_one_mean_of_all_would(values):
    total, direct = folded(np.array(values), [2, 1, 3]), summary_of(np.array(values))
    assert total == pytest.approx({k: x.item() for k, x in direct.values.items()}, nan_ok=True)
