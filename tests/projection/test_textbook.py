from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrpop.projection.textbook import Rates, growth_model, life_table

AGES = 6
METHODS = st.sampled_from(["linear", "exponential"])
CLOSURES = st.sampled_from(["carry", "classical"])

BY_HAND = Rates(
    step=5,
    mortality=np.array([[0.1], [0.0], [0.1]]),
    emigration=np.array([[0.0], [0.0], [0.1]]),
    fertility=np.array([[0.0], [0.2], [0.0]]),
    migration=np.zeros((3, 1, 1)),
)
WOMEN = np.array([[100.0], [60], [30]])


@st.composite
def random_rates(draw):
    random, regions = np.random.default_rng(draw(st.integers(0, 1000))), draw(st.integers(1, 4))
    mortality, emigration, fertility = random.uniform(0.001, 0.08, (3, AGES, regions))
    return Rates(
        step=draw(st.sampled_from([1, 5])),
        mortality=mortality,
        emigration=emigration,
        fertility=fertility,
        migration=random.uniform(0, 0.05, (AGES, regions, regions)),
    )


def people(rates):
    return np.random.default_rng(1).uniform(0, 1000, rates.mortality.shape)


def test_one_step_by_hand():
    model = growth_model(BY_HAND)
    births = 100 * 2.5 * 0.75 * 0.2 + 60 * 2.5 * 0.2
    assert model.survivorship.ravel() == pytest.approx([0.75, 1 / 1.5, 0.5 / 1.5])
    assert model.births(WOMEN) == pytest.approx(births)
    assert model.project(WOMEN, steps=1)[1].ravel() == pytest.approx([births / 1.25, 75, 40 + 10])


def test_the_classical_closure_forgets_the_open_group():
    later = growth_model(BY_HAND, closure="classical").project(WOMEN, steps=1)[1]
    assert later[-1] == pytest.approx(60 / (5 * 0.2))


def test_half_of_the_immigrants_join_at_each_end_of_the_step():
    immigrants = np.array([[8.0], [12], [6]])
    later = growth_model(BY_HAND).project(0 * WOMEN, steps=1, immigrants=immigrants)[1]
    births = 4 * 2.5 * 0.75 * 0.2 + 6 * 2.5 * 0.2
    assert later.ravel() == pytest.approx([births / 1.25 + 4, 4 * 0.75 + 6, 6 / 1.5 + 3 / 3 + 3])


def test_men_advance_with_the_births_they_are_given():
    later = growth_model(replace(BY_HAND, fertility=0)).advance(WOMEN, births=np.array([50.0]))
    assert later.ravel() == pytest.approx([40, 75, 50])


def test_stable_population_by_hand():
    """B is 0.3 and 0.4, and S[0] is 0.75, so the growth ratio g solves g^2 = 0.3 g + 0.3."""
    ratio = (0.3 + np.sqrt(1.29)) / 2
    stable = growth_model(BY_HAND).stable_population()
    assert stable.growth_ratio == pytest.approx(ratio)
    assert stable.growth_rate == pytest.approx(np.log(ratio) / 5)
    assert stable.distribution[1] / stable.distribution[0] == pytest.approx(0.75 / ratio)


@given(random_rates(), METHODS)
def test_migration_alone_changes_no_cohort_s_size(rates, method):
    rates = replace(rates, mortality=0 * rates.mortality, emigration=0, fertility=0)
    before, after = growth_model(rates, method=method).project(people(rates), steps=1).sum(axis=-1)
    assert after == pytest.approx([0, *before[:-2], before[-2:].sum()])


@given(random_rates(), CLOSURES)
def test_constant_births_keep_the_life_table_population(rates, closure):
    births = people(rates)[0]
    stationary = births @ life_table(rates).person_years / rates.step
    np.testing.assert_allclose(growth_model(rates, closure=closure).advance(stationary, births), stationary)


@given(random_rates(), METHODS, CLOSURES)
def test_a_stable_population_keeps_its_shape(rates, method, closure):
    model = growth_model(rates, method=method, closure=closure)
    stable = model.stable_population()
    later = model.project(stable.distribution, steps=1)[1]
    np.testing.assert_allclose(later, stable.growth_ratio * stable.distribution)
    assert stable.distribution.sum() == pytest.approx(1)


@given(random_rates())
def test_the_methods_agree_to_second_order_in_the_step(rates):
    rates = replace(rates, step=0.1)
    linear, exponential = growth_model(rates), growth_model(rates, method="exponential")
    np.testing.assert_allclose(linear.survivorship, exponential.survivorship, atol=2e-4)


@given(random_rates())
def test_the_exponential_method_takes_rates_that_the_linear_refuses(rates):
    rates = replace(rates, mortality=rates.mortality + 2, migration=100 * rates.migration)
    with pytest.raises(ValueError, match="negative survivors"):
        growth_model(rates)
    survivorship = growth_model(rates, method="exponential").survivorship
    assert (survivorship >= 0).all()
    assert (survivorship.sum(axis=-1) < 1).all()


def test_only_the_carried_open_group_limits_its_own_exit_rate():
    rates = replace(BY_HAND, mortality=np.array([[0.1], [0.0], [0.5]]))
    assert (growth_model(rates, closure="classical").survivorship >= 0).all()
    with pytest.raises(ValueError, match="age 10 in region 0"):
        growth_model(rates)


@pytest.mark.parametrize("fertility", [0, 0.1])
def test_identical_isolated_regions_have_no_single_stable_population(fertility):
    rates = Rates(step=5, mortality=np.full((3, 2), 0.1), fertility=fertility, migration=np.zeros((3, 2, 2)))
    with pytest.raises(ValueError, match="no single stable population"):
        growth_model(rates).stable_population()


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="method must be"):
        growth_model(BY_HAND, method="cubic")
    with pytest.raises(ValueError, match="closure must be"):
        growth_model(BY_HAND, closure="open")
    with pytest.raises(ValueError, match=r"population must have the shape \(3, 1\)"):
        growth_model(BY_HAND).project(WOMEN.ravel(), steps=1)
