import numpy as np

from mrpop.machine.loops import exp, log, log1p


def test_they_agree_with_numpy_over_their_whole_range():
    positive = np.concatenate([np.geomspace(1e-307, 1e308, 3001), np.linspace(0.5, 2, 3001)])
    powers = np.concatenate([np.linspace(-708, 709, 3001), np.linspace(-1, 1, 3001)])
    for ours, theirs, values in ((log, np.log, positive), (log1p, np.log1p, positive), (exp, np.exp, powers)):
        np.testing.assert_allclose(list(map(ours, values)), theirs(values), rtol=1e-15)


def test_what_is_out_of_range_does_not_pass_for_a_number():
    assert (exp(-800.0), exp(-np.inf), exp(800.0)) == (0, 0, np.inf)
    assert np.isnan([exp(np.nan), log1p(np.nan), log1p(np.inf)]).all()
