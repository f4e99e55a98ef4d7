import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.statistics import MEAN, MEAN_ABS, VARIANCE, Summary, fold, join


def summary_of(values):
    spread = values.var(ddof=1) if len(values) > 1 else np.nan
    moments = np.array([values.mean(), abs(values).mean(), spread]).reshape(1, 1, 3, 1)
    return Summary(np.array([len(values)]), moments, np.array([[(values > 0).sum()]]))


@given(st.lists(st.integers(1, 30), min_size=2, max_size=8), st.sampled_from([0, 1e8]))
def test_the_fold_is_the_whole_sample_even_far_from_zero(counts, offset):
    values = offset + np.random.default_rng(sum(counts)).normal(size=sum(counts))
    pieces = join(*map(summary_of, np.split(values, np.cumsum(counts)[:-1])))
    total = fold(pieces)
    moments = total.moments[0, 0, :, 0]
    np.testing.assert_allclose(moments[[MEAN, MEAN_ABS]], [values.mean(), abs(values).mean()])
    np.testing.assert_allclose(moments[VARIANCE], (values - offset).var(ddof=1), rtol=1e-6)
    assert (total.counts[0], total.diverged[0, 0]) == (len(values), (values > 0).sum())
    resumed = fold(join(fold(pieces[:-1]), pieces[-1:]))
    assert resumed.moments.tobytes() == total.moments.tobytes()
