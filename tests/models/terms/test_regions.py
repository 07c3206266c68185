import numpy as np
import pytest

from mrpop.models.terms.axes import constant_axis, contrast_axis
from mrpop.models.terms.priors import LogNormal
from mrpop.models.terms.regions import region_axis
from mrpop.models.terms.term import crossed


@pytest.mark.parametrize("inequality", [0, 0.5, 2.5])
def test_many_regions_have_the_dense_prior_in_a_number_of_entries_that_grows_in_proportion(inequality):
    random = np.random.default_rng(1)
    events = np.floor(random.lognormal(4, inequality, 400))
    axis, dense = region_axis(events), contrast_axis(np.eye(400), events)
    np.testing.assert_allclose(axis.basis @ axis.basis.T, dense.basis @ dense.basis.T, atol=1e-10)
    assert axis.factored.left.nnz + axis.factored.right.nnz < 11 * 400

    share, standardised = (events + 0.5) / (events + 0.5).sum(), axis.basis / np.sqrt(axis.information)
    strengths = np.linalg.eigvalsh(standardised.T * share @ standardised)
    assert strengths.min() > 0.75 and strengths.max() < 1.3

    for pair in ((axis, constant_axis(3)), (contrast_axis(np.eye(3), np.ones(3)), axis)):
        term = crossed(*pair, LogNormal(1, 0.7), 1)
        coefficients = random.normal(size=(2, *term.information.shape))
        np.testing.assert_allclose(
            term.effect(coefficients), term.rows @ coefficients @ term.columns.T, atol=1e-12
        )
    np.testing.assert_allclose(term.column_weights, share)
