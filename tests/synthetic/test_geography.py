import numpy as np
import pytest

from mrpop.synthetic.geography import MAX_REGIONS, draw_geography


@pytest.mark.parametrize("regions", [2, 4, MAX_REGIONS])
def test_regions_have_distinct_names_and_balanced_flows(regions):
    geography = draw_geography(regions, size=0.5, random=np.random.default_rng(1))
    flows = geography.people[:, None] * geography.gravity
    assert len(set(geography.names)) == regions
    assert geography.people.sum() == pytest.approx(1e6)
    assert flows.sum() == pytest.approx(1e6)
    np.testing.assert_allclose(flows, flows.T)
