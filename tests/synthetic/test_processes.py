import numpy as np
import pytest

from mrpop.synthetic.processes import SPREAD, TYPICAL_PHI, TYPICAL_SD, Variation, draw_parameters


@pytest.fixture
def variation():
    random = np.random.default_rng(1)
    return Variation(draw_parameters(random), years=8, regions=3000, age=np.arange(51) + 0.5, random=random)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def test_parameters_differ_between_countries_but_stay_near_the_typical_ones():
    countries = [draw_parameters(np.random.default_rng(seed)) for seed in range(50)]
    for name, sd in TYPICAL_SD.items():
        factors = [parameters[f"{name}_sd"] / sd for parameters in countries]
        assert 1 / SPREAD <= min(factors) < 1 < max(factors) <= SPREAD
    assert all(0 < parameters[f"{name}_phi"] < 1 for parameters in countries for name in TYPICAL_PHI)


def test_a_time_effect_is_stationary_from_the_first_year(variation):
    phi, sd = (variation.parameters[f"fertility_regional_{name}"] for name in ("phi", "sd"))
    effect = variation.regional_time_effect("fertility_regional")
    assert effect.std(axis=1) == pytest.approx(sd / np.sqrt(1 - phi**2), rel=0.05)
    assert correlation(effect[1:], effect[:-1]) == pytest.approx(phi, abs=0.02)


def test_shocks_have_their_correlation(variation):
    push, pull = variation.correlated_shocks("push_pull", regional=True)
    assert pull.std() == pytest.approx(1, abs=0.02)
    assert correlation(push, pull) == pytest.approx(variation.parameters["push_pull_correlation"], abs=0.02)


def test_profiles_wander_slowly_and_smoothly(variation):
    change = variation.wandering_profile(regional=True)
    assert change.std(axis=(0, 1)) == pytest.approx(variation.parameters["profile_sd"], rel=0.05)
    assert correlation(change[1:], change[:-1]) == pytest.approx(
        variation.parameters["profile_phi"], abs=0.02
    )
    assert correlation(change[..., 10:], change[..., :-10]) == pytest.approx(0.6, abs=0.03)
