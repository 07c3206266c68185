"""The learnt rule for net migration, on made-up pasts."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import t as student

import mrpop
from mrpop.core.dataset import Net
from mrpop.forecast.net.persistence import persistence
from mrpop.forecast.net.rates import net_forecast
from mrpop.models.kinds import fit_model
from mrpop.models.net.record import Record
from mrpop.prepare.incomplete.net import with_usual
from mrpop.runs.scenarios import require_judgement
from mrpop.settings.constants import Constants
from tests.countries import quick_project

CONSTANTS = Constants()
STEADY = np.tile([0.004, -0.004, 0.0, 0.0], (12, 1)) + 0.002


def totals_of(rates, people=1e6, length=1):
    ends, cells = 2000.0 + length * np.arange(len(rates)), ("period", "region")
    variables = {"count": (cells, rates * people), "exposure": (cells, people + 0 * rates)}
    totals = xr.Dataset(variables | {"length": ("period", np.full(len(ends), length))}, {"period": ends})
    return with_usual(totals, CONSTANTS)


def future(rates, subject="region", horizon=50, **more):
    return persistence(Record.of(subject, totals_of(rates, **more), CONSTANTS), horizon)


@pytest.mark.parametrize("length", [1, 5])
def test_steady_migration_fades_as_the_weights_say(length):
    stated = Constants(persistence_region_recent=0.5, persistence_region_usual=0.25, persistence_limit=10)
    found = persistence(Record.of("region", totals_of(STEADY, length=length), stated), 13).mean
    assert found[0] == pytest.approx([0.003, -0.003, 0, 0], abs=1e-7)
    assert found[12, 0] == pytest.approx(0.002 / np.e + 0.001 * np.exp(-12 / 40), rel=1e-3)


@pytest.mark.parametrize("rate", [0.003, -0.003, 0])
def test_a_nations_steady_migration_stays_steady(rate):
    assert future(np.full((12, 2), rate), "nation").mean == pytest.approx(rate, rel=0.03, abs=1e-9)


def test_waves_add_to_a_nations_usual_gain_but_not_to_a_loss():
    waves = np.tile([0, 0.002, 0.002, 0, 0, 0, 0], 2)[:, None]
    gaining, losing = (future(usual + waves, "nation").mean[0, 0] for usual in (0.003, -0.003))
    assert 0.0032 < gaining < 0.004 and losing == pytest.approx(-0.003, rel=0.03)


@pytest.mark.parametrize("subject", ["region", "nation"])
@pytest.mark.parametrize(("period", "jump"), [(-1, 0.03), (-1, -0.03), (-2, 0.03), (-2, 0.003), (-5, -0.1)])
def test_a_census_correction_is_not_carried_forward(subject, period, jump):
    corrected = STEADY.copy()
    corrected[period] += jump * np.array([1, 0.2, 1, 1.5])
    np.testing.assert_allclose(future(corrected, subject).mean, future(STEADY, subject).mean, atol=2e-5)


@pytest.mark.parametrize("subject", ["region", "nation"])
def test_nor_is_one_regions_jump_that_the_nation_hardly_feels(subject):
    corrected, people = STEADY.copy(), np.array([3e6, 3e6, 1e6, 3e6])
    corrected[-1, 2] += 0.03
    found, wanted = (future(rates, subject, people=people).mean for rates in (corrected, STEADY))
    np.testing.assert_allclose(found, wanted, atol=2e-5)


def test_a_change_that_lasts_two_years_is_carried_forward():
    changed = STEADY.copy()
    changed[-2:, 2] += 0.01
    assert future(changed).mean[0, 2] > 0.003


def test_a_small_regions_turn_counts_for_less_and_one_within_chance_for_almost_nothing():
    def lasting(people, turn):
        rates = np.zeros((12, 3))
        rates[-5:] = [turn, -turn, 0]
        return future(rates, people=people).mean[0, 0] / turn

    assert 0.8 < lasting(1e7, 0.002) < 1.1 and 0.25 < lasting(2e3, 0.015) < 0.5 and lasting(2e3, 0.001) < 0.03


def test_the_differences_that_come_with_a_national_surge_last_less():
    surge = np.where(np.arange(12) > 8, 0.006, 0)[:, None]
    calm, surging, slumping = (future(STEADY + more).mean[0, 0] for more in (0, surge, -surge))
    assert surging < 0.7 * calm and slumping == pytest.approx(calm, rel=0.01)


def test_the_fastest_growth_neither_explodes_nor_empties_a_region():
    change = future(np.tile([0.3, -0.3], (6, 1))).mean.sum(axis=0)
    assert 0.4 < change[0] < 0.6 and change[1] == pytest.approx(-change[0])


def test_large_regions_and_those_with_young_adults_gain():
    record = Record.of("region", totals_of(np.zeros((6, 3)), np.array([1e6, 1e4, 1e4])), CONSTANTS)
    base = np.ones((3, 2, 91)) * record.people[:, None, None] / 182
    base[2, :, 20:30] *= 1.3
    large, small, young = persistence(record, 1, base).mean[0]
    assert large > 0 > small and young > small + 0.0005


def test_errors_are_wider_for_small_unsteady_or_fast_regions():
    rates = np.zeros((12, 5))
    rates[:, 2], rates[:, 3] = 0.004 * np.sin(np.arange(12)), 0.01
    plain, small, unsteady, fast, _ = future(rates, people=np.array([1e6, 1e4, 1e6, 1e6, 1e9])).spread
    assert min(small, unsteady, fast) > 1.5 * plain


def test_the_draws_have_the_distribution_that_was_learnt():
    found = future(STEADY, horizon=10)
    errors = np.sum(list(found.draw(20_000, np.random.default_rng(1))), axis=0) - found.mean.sum(axis=0)
    lags = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    variance = np.exp(-lags / CONSTANTS.persistence_lasting).sum() + 10 * CONSTANTS.spread_noise**2
    errors, skew = errors / found.spread / np.sqrt(variance), CONSTANTS.persistence_region_skew
    assert np.mean(errors) == pytest.approx(0, abs=0.01)
    assert np.median(errors) == pytest.approx(-0.8 * skew, abs=0.025)
    for level in (0.9, 0.975):
        low, middle, high = np.quantile(errors, [1 - level, 0.5, level])
        assert (high - low) / 2 == pytest.approx(student.ppf(level, CONSTANTS.spread_degrees), rel=0.06)
        assert high - middle > (1 + skew) * (middle - low)


def test_the_parts_add_up_and_areas_only_exchange_people_within_their_parent():
    people, parents = np.array([1e4, 3e4, 0, 5e5]), np.array([0, 0, 1, 1])
    base = np.ones((4, 2, 91)) * people[:, None, None] / 182 + 1e-6
    made = net_forecast(
        Net(totals_of(STEADY, people), None), base, 3, CONSTANTS, parents=parents, has_ages=False
    )
    central = (made.draw(None, None)(1, base)[0] * base).sum(axis=(1, 2))
    assert central[0] > 30 and sum(made.parts.values())[1] == pytest.approx(central, abs=0.1)
    drawn = (made.draw(np.arange(6), np.random.default_rng(1))(0, base) * base).sum(axis=(2, 3))
    np.testing.assert_allclose(drawn.reshape(6, 2, 2).sum(axis=2), 0, atol=1e-6)


def test_part_of_a_regions_error_falls_on_all_ages_alike():
    base = np.full((4, 2, 91), 1e6 / 182)

    def errors(share):
        stated = Constants(pattern_even_share=share)
        made = net_forecast(Net(totals_of(STEADY), None), base, 1, stated, has_ages=False)
        drawn = made.draw(np.arange(2), np.random.default_rng(1))(0, base)
        return drawn - made.draw(None, None)(0, base)

    of_migrants, even = errors(0), errors(1)
    assert even[..., 70] == pytest.approx(even[..., 22])
    assert np.all(of_migrants[..., 22] / of_migrants[..., 70] > 5)
    assert even.sum(axis=(2, 3)) == pytest.approx(of_migrants.sum(axis=(2, 3)))


@pytest.fixture(scope="module")
def wave():
    """The first region gains 2% more in each of the last three years."""
    people = mrpop.simulate_country(regions=3, years=12, seed=2).tables["population"]
    first = people["region"].iloc[0]
    factor = np.where(people["region"] == first, 1.02 ** np.maximum(people["year"] - 2021, 0), 1)
    tables = [{"population": people.assign(count=people["count"] * grown)} for grown in (1.0, factor)]
    return first, *(mrpop.prepare_dataset(mrpop.from_frames(own), quick_project(2024)) for own in tables)


def test_shock_years_breaks_and_since_say_which_past_counts(wave):
    first, calm, dataset = wave

    def record(data, **sections):
        project = quick_project(2024, **sections)
        require_judgement(data, project)
        return Record.of("region", fit_model("net_migration", data, project).net.totals, CONSTANTS)

    at, mark = dataset.regions.index(first), {"components": "net_migration", "regions": [first]}
    shock = {"shock_years": [mark | {"years": [2022, 2023, 2024]}]}
    assert record(dataset).recent[at] > record(calm).recent[at] + 0.005
    marked, unmoved = (record(data, judgement=shock).recent[at] for data in (dataset, calm))
    assert marked == pytest.approx(unmoved, abs=3e-4)
    since = record(dataset, models={"net_migration": {"since": 2022}})
    assert since.usual[at] > record(dataset).usual[at] + 0.005
    broken = record(dataset, judgement={"breaks": [{"components": "net_migration", "year": 2022}]})
    assert broken.usual == pytest.approx(since.usual, abs=1e-3)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"judgement": {"shock_years": [{"components": "net_migration", "years": [1990]}]}},
            "no data for 1990",
        ),
        (
            {"judgement": {"shock_years": [{"components": "net_internal", "years": [2020]}]}},
            "no net internal",
        ),
        (
            {"judgement": {"shock_years": [{"components": "net_migration", "years": range(2013, 2025)}]}},
            "no past",
        ),
        ({"models": {"net_migration": {"priors": {"regional_noise": {"median": 1}}}}}, "has no priors"),
    ],
)
def test_what_cannot_apply_to_net_migration_is_refused(wave, sections, message):
    with pytest.raises(mrpop.InputError, match=message):
        require_judgement(wave[1], quick_project(2024, **sections))
