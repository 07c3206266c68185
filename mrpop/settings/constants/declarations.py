"""Every number that shapes a forecast and is not estimated from a project's data.

This file drives the validation of `constants`, `mrpop constants`, the manifest and `docs/constants.md`.
A constant's name starts with that of the rule or model that uses it.
"""

from mrpop.settings.constants.field import LEAGUE, LEARNT, declared
from mrpop.settings.section import Section


class Inferring(Section):
    """What the tables lack is inferred with these."""

    closed_within: float = declared(0.0002, 0, 1, "share a year")
    """With no international table, a country is closed if births and deaths leave less of it unexplained."""
    cohort_years: float = declared(30, 5, 200, "years")
    """How far back cohorts are followed."""
    cohort_sex_ratio: float = declared(1.05, 0.8, 1.5, "boys for each girl")
    """The sex ratio of the births that join the cohorts that are followed."""
    cohort_infant_hazard: float = declared(1.5, 1, 2, "factor")
    """The newborn's death rate over that at age 0. Most infants who die do so in their first weeks."""
    cohort_roughness: float = declared(0.02, 1e-4, 10, "weight")
    """What a jagged curve of net migration by age costs, against a misfit of the same size."""
    vital_first_age: float = declared(55, 30, 80, "years of age")
    """The age from which the shrinking of cohorts is put down to deaths. Below it, migration hides them."""
    vital_net_migration: float = declared(0.006, 1e-4, 0.1, "a year")
    """The typical unknown net migration rate, as a multiple of the standard schedule. Twice it is a wave."""
    vital_old_share: float = declared(0.5, 0, 2, "share")
    """The old take this much of their standard part in a national wave of migration."""
    vital_old_in_a_wave: float = declared(3, 0, 10, "factor")
    """In one region's wave, as when a new town fills, the old may move this many times as much as usual."""
    vital_lowest_level: float = declared(-0.8, -2, 1, "log rate")
    """The lowest level of the standard life table. The default gives life expectancies of 90 and 86."""
    vital_miscount: float = declared(0.003, 0, 0.2, "share")
    """The error that a count of people is taken to have."""
    vital_misfit: float = declared(0.1, 0, 1, "share")
    """The error that the standard life table's deaths are taken to have."""
    vital_smoothing: float = declared(4, 0.5, 30, "years of age")
    """The width over which departures from the standard life table are averaged."""
    vital_level: float = declared(1, 1e-3, 5, "log rate")
    """The prior standard deviation of each sex's level of inferred mortality."""
    vital_change: float = declared(0.1, 1e-3, 5, "log rate")
    """The prior standard deviation of inferred mortality's change in each period."""
    vital_shape: float = declared(0.1, 1e-3, 5, "log rate")
    """The prior standard deviation of inferred mortality's departure from the standard at each age."""
    vital_open: float = declared(0.15, 1e-3, 5, "log rate")
    """The prior standard deviation of inferred mortality's departure in the open age group."""
    vital_region: float = declared(0.08, 1e-3, 5, "log rate")
    """The prior standard deviation of a region's level of inferred mortality."""
    vital_local: float = declared(0.03, 1e-3, 5, "log rate")
    """The prior standard deviation of a region's inferred mortality in one period."""
    vital_unseen: float = declared(0.5, 1e-3, 5, "share")
    """The prior standard deviation of `vital_old_share`."""
    vital_retiring: float = declared(0.015, 1e-4, 1, "a year")
    """The prior standard deviation of a region's net migration at the ages of retiring."""
    vital_settling: float = declared(0.005, 1e-4, 1, "a year")
    """The prior standard deviation of a region's lasting net migration at every older age."""
    vital_passing: float = declared(0.03, 1e-4, 1, "a year")
    """The prior standard deviation of a region's net migration in one period, as when a boundary moves."""
    vital_nearest_years: float = declared(5, 0.5, 50, "years")
    """Beyond a table's years, inferred births and deaths are corrected as in so many of its years."""
    gross_usual_rate: float = declared(0.01, 1e-4, 1, "a year")
    """Moves for each person, where a table of gross migration says nothing of them."""
    gross_largest_tilt: float = declared(1.5, 0, 5, "log rate")
    """The most that cohort change can raise or lower a coarse table's moves at one age."""
    gross_least_partner: float = declared(0.1, 1e-3, 1, "share")
    """An inferred flow is at least this share of the one that is given in the other direction."""
    jump_size: float = declared(4, 1, 1e6, "typical deviations", LEAGUE)
    """A period of net migration is a lone jump if it lies so far from the median of the five about it."""
    jump_least_share: float = declared(0.005, 0, 1, "share", LEAGUE)
    """A lone jump is also at least this share of the place's people."""
    open_group_weight: float = declared(200, 1, 1e9, "people")
    """The size of an open age group at which a region's own age structure and the nation's count equally."""
    gap_window: int = declared(5, 1, 20, "years")
    """The gap in the accounts is measured over so many years at a time. Offices spread a census's surprise
    over the years since the last, so single years would make it look far steadier than it is."""
    departure_regions: int = declared(150, 1, 100_000, "regions", LEAGUE)
    """More regions than this, with no parents and no flows by origin and destination, are forecast as small
    areas of the whole country."""
    net_moves: float = declared(0.05, 1e-4, 1, "a year")
    """Arrivals and departures for each person. They set the chance in a small region's net migration."""


class Fitting(Section):
    """The default models are built with these, and with their priors."""

    stretch_infancy: float = declared(60, 0, 500, "years")
    """The extra distance between ages 0 and 1 in the profile of mortality, which lets it fall sharply."""
    stretch_leaving_home: float = declared(8, 0, 100, "years")
    """The extra distance for each year of age from 16 to 24 in migration, which allows a peak of students."""
    stretch_young_adults: float = declared(1, 0, 100, "years")
    """The extra distance for each year of age from 16 to 30 in the change of migration's profile."""
    shapes_regional: int = declared(36, 1, 200, "shapes")
    """The most age shapes in a regional term."""
    shapes_changing: int = declared(12, 1, 200, "shapes")
    """The most age shapes in `time_by_age`."""
    shapes_between_sexes: int = declared(3, 1, 20, "shapes")
    """The age shapes in `time_by_sex`."""


class Forecasting(Section):
    """The future is drawn with these."""

    continuation_floor: float = declared(0.8, 0, 10, "share", LEAGUE)
    """Future shocks are at least this share of their prior's median. Offices smooth and interpolate their
    series, and a history that only looks calm must not buy a narrow interval."""
    continuation_degrees: float = declared(10, 3, 1000, "degrees of freedom")
    """A region's own volatility is weighed against the common one, as if that had been seen so many times."""
    shape_limit_fertility: float = declared(0.8, 0.01, 100, "log rate", LEAGUE)
    """The most that `time_by_age` can move the fertility of any age."""
    shape_limit_migration: float = declared(0.5, 0.01, 100, "log rate", LEAGUE)
    """The most that `time_by_age` can move the migration of any age."""
    sex_limit: float = declared(0.1, 0.01, 100, "log rate", LEAGUE)
    """The most that `time_by_sex` can move the rate of either sex."""
    fertility_limit: float = declared(0.69, 0.01, 100, "log rate", LEAGUE)
    """The most that its own series can move national fertility. The default about halves or doubles it."""
    mortality_limit: float = declared(1.5, 0.01, 100, "log rate", LEAGUE)
    """The most that national death rates can move at age 70. It is twice that in infancy, and half at 90."""
    settling_level: float = declared(1.6, 0.5, 8, "children", LEAGUE)
    """The total fertility rate that the nation's tends towards."""
    settling_speed: float = declared(0.05, 0, 1, "a year", LEAGUE)
    """The share of the distance, in logarithms, that settling covers in a year. Zero turns it off."""
    settling_fastest_fall: float = declared(0.015, 0, 1, "log rate a year", LEAGUE)
    """The fastest that settling lowers fertility."""
    settling_fastest_rise: float = declared(0.01, 0, 1, "log rate a year", LEAGUE)
    """The fastest that settling raises fertility. Very low fertility recovers only slowly."""
    country_size_years: float = declared(10, 1, 100, "years")
    """Immigration grows as the country did over so many years."""
    country_size_lasting: float = declared(8, 0, 1000, "years")
    """The country's growth fades, and raises immigration by so many years' worth in all."""
    correlation_weight: float = declared(5, 0, 1e6, "yearly changes")
    """The correlation of immigration with emigration is shrunk as if by so many uncorrelated changes."""
    remainder_fewest_events: float = declared(5, 0.1, 1000, "events")
    """A local pattern, corridor or gap with fewer in a period does not inform their shared parameters."""
    doubt_fertility_total: float = declared(0.01, 0, 2, "log rate")
    """The standard deviation of fertility's lasting error, if its national total was inferred."""
    doubt_fertility_region: float = declared(0.02, 0, 2, "log rate")
    """The lasting error of each region's fertility, if the split by region was inferred."""
    doubt_fertility_age: float = declared(0.15, 0, 2, "log rate")
    """The lasting error of fertility in each ten years of age, if the split by age was inferred."""
    doubt_mortality_total: float = declared(0.05, 0, 2, "log rate")
    """As `doubt_fertility_total`, for mortality."""
    doubt_mortality_region: float = declared(0.07, 0, 2, "log rate")
    """As `doubt_fertility_region`, for mortality."""
    doubt_mortality_age: float = declared(0.1, 0, 2, "log rate")
    """As `doubt_fertility_age`, for mortality."""
    doubt_migration_total: float = declared(0.05, 0, 2, "log rate")
    """As `doubt_fertility_total`, for immigration and emigration."""
    doubt_migration_region: float = declared(0.05, 0, 2, "log rate")
    """As `doubt_fertility_region`, for immigration and emigration."""
    doubt_migration_age: float = declared(0.08, 0, 2, "log rate")
    """As `doubt_fertility_age`, for immigration and emigration."""
    persistence_usual_years: float = declared(15, 1, 200, "years", LEAGUE)
    """A place's usual rate of net migration is its median over so many years."""
    persistence_recent_memory: float = declared(1.5, 0.1, 100, "years", LEAGUE)
    """In a region's recent rate, the past loses its weight by a factor of e in this time."""
    persistence_nation_recent_memory: float = declared(0.3, 0.1, 100, "years", LEAGUE)
    """The same for a nation, whose latest year holds little chance."""
    persistence_limit: float = declared(0.03, 1e-4, 10, "a year", LEAGUE)
    """A region's past rates are damped towards this limit, since the fastest growth lasts least."""
    persistence_nation_limit: float = declared(0.01, 1e-4, 10, "a year", LEAGUE)
    """The same for a nation's."""
    persistence_young_limit: float = declared(0.5, 0.01, 100, "logarithm")
    """The same for a region's people aged 20 to 29 for each aged 10 to 19."""
    persistence_large: float = declared(3e5, 1, 2e9, "people", LEAGUE)
    """A region of this size has half the weight that the largest have on a recent turn."""
    persistence_memory: float = declared(12, 0.1, 1000, "years", LEAGUE)
    """The time in which the effect of a recent rate fades by a factor of e."""
    persistence_lasting: float = declared(40, 0.1, 1000, "years")
    """The same for the other signs that fade, and for all errors. Past forecasts allow 25 to 100."""
    persistence_region_recent: float = declared(0.401, -2, 2, "share", LEARNT)
    """The weight of a region's recent net migration, relative to the nation's."""
    persistence_region_usual: float = declared(0.45, -2, 2, "share", LEARNT)
    """The weight of its usual net migration."""
    persistence_region_surge: float = declared(-0.641, -2, 2, "share", LEARNT)
    """What is added to its recent rate's weight, if the nation's is a whole `persistence_nation_limit` above
    its usual one. The differences that a national surge makes pass with it."""
    persistence_region_turn: float = declared(0.647, -2, 2, "share", LEARNT)
    """The further weight of its recent rate less its usual one, if it is very large."""
    persistence_region_size: float = declared(0.000247, -0.1, 0.1, "a year", LEARNT)
    """Its net migration for each unit of its relative log size."""
    persistence_region_young: float = declared(0.00313, -0.1, 0.1, "a year", LEARNT)
    """Its net migration for each unit of the relative log ratio of young adults to teenagers."""
    persistence_region_skew: float = declared(0.123, 0, 0.9, "share", LEARNT)
    """Its unforeseen gains are so much larger, and its losses so much smaller."""
    persistence_growth_recent: float = declared(0.944, -2, 2, "share", LEARNT)
    """The weight of a region's recent growth, where its whole growth is forecast without ages."""
    persistence_growth_usual: float = declared(0.132, -2, 2, "share", LEARNT)
    """The weight of its usual growth."""
    persistence_growth_surge: float = declared(-0.551, -2, 2, "share", LEARNT)
    """As `persistence_region_surge`, for its growth."""
    persistence_growth_size: float = declared(0.000602, -0.1, 0.1, "a year", LEARNT)
    """Its growth for each unit of its relative log size."""
    persistence_growth_skew: float = declared(0.183, 0, 0.9, "share", LEARNT)
    """As `persistence_region_skew`, for its growth."""
    persistence_nation_recent: float = declared(0.466, -2, 2, "share", LEARNT)
    """The weight of a nation's recent net migration, beyond its usual rate."""
    persistence_nation_waves: float = declared(1.05, -2, 2, "share", LEARNT)
    """The weight of how far its past rates lay from the usual one. Most waves of migration are inward, and
    the usual rate leaves them out."""
    spread_region_floor: float = declared(0.0015, 0, 1, "a year", LEARNT)
    """The error in the net migration of a region of 100,000 people whose past was steady."""
    spread_region_unsteady: float = declared(0.672, 0, 10, "factor", LEARNT)
    """The error for each unit by which its past rates lay from the usual one."""
    spread_region_fast: float = declared(0.266, 0, 10, "factor", LEARNT)
    """The error for each unit of its recent rate."""
    spread_noise: float = declared(0.346, 0, 10, "factor", LEARNT)
    """The error of a single year, such as a census brings, beside the lasting one."""
    spread_nation_floor: float = declared(0.00133, 0, 1, "a year", LEARNT)
    """As `spread_region_floor`, for a nation of ten million."""
    spread_nation_unsteady: float = declared(0.891, 0, 10, "factor", LEARNT)
    """As `spread_region_unsteady`."""
    spread_size_power: float = declared(-0.194, -1, 0, "power", LEARNT)
    """The floors go with a place's population to this power."""
    spread_degrees: float = declared(3.29, 2, 1000, "degrees of freedom", LEARNT)
    """Of the errors' t distribution. Fewer give heavier tails."""
    pattern_even_share: float = declared(0.5, 0, 1, "share", LEAGUE)
    """The part of a region's error that falls on all ages alike, as a census's correction does. The rest
    falls at the ages of migrants."""
    pattern_memory: float = declared(4, 0.1, 1000, "years", LEAGUE)
    """In the age pattern of net migration, the past loses its weight by a factor of e in this time."""
    pattern_nation_lasting: float = declared(7.04, 0.1, 1000, "years", LEARNT)
    """The time in which the nation's age pattern fades by a factor of e."""
    pattern_region_spread: float = declared(1.65, 0, 10, "factor", LEARNT)
    """The future errors of the age pattern over the past ones, in a region of 100,000 people."""
    pattern_size_power: float = declared(-0.179, -1, 0, "power", LEARNT)
    """That factor goes with a region's population to this power."""
    pattern_nation_spread: float = declared(1.16, 0, 10, "factor", LEARNT)
    """The same factor for the nation."""
    pattern_size: float = declared(0.003, 1e-5, 1, "a year")
    """The prior size of net migration's age pattern and its errors, over the standard schedule."""
    pattern_weight: float = declared(3, 0.1, 1000, "series")
    """`pattern_size` counts as much as so many well measured series."""
    pattern_length: float = declared(8, 1, 1000, "years of age")
    """The smoothness of net migration's age pattern."""
    pattern_stretch: float = declared(3, 0, 100, "years")
    """The extra distance for each year of age from 16 to 24 in the pattern."""
    pattern_sex_correlation: float = declared(0.8, 0, 1, "correlation")
    """How alike the sexes' age patterns of net migration are."""
    pattern_wave: float = declared(0.015, 1e-4, 10, "a year")
    """A net rate well beyond this is a wave, whose age pattern fades with it."""
    pattern_degrees: float = declared(8, 3, 1000, "degrees of freedom")
    """Of the pattern's errors. Fewer give heavier tails."""
    pattern_error_memory: float = declared(15, 0.1, 1000, "years")
    """The time in which the correlation of the pattern's errors falls by a factor of e."""
    pattern_error_sex_correlation: float = declared(0.7, 0, 1, "correlation")
    """How alike the errors of the sexes' age patterns are."""
    pool_international: float = declared(0.003, 1e-5, 1, "a year")
    """The assumed turnover abroad behind net migration, as a multiple of the standard schedule."""
    pool_internal: float = declared(0.015, 1e-5, 1, "a year")
    """The assumed turnover between regions, as a multiple of the standard schedule."""
    pool_small_region: float = declared(1e6, 100, 2e9, "people", LEAGUE)
    """Below this size, more moves cross a region's boundary."""
    pool_small_power: float = declared(-0.3, -1, 0, "power")
    """The turnover of a region below `pool_small_region` goes with its size to this power."""
    pool_leak: float = declared(2, 0, 10, "factor", LEAGUE)
    """New arrivals leave again so many times as fast as others. A small region's errors make up for it."""
    pool_leak_years: float = declared(10, 0, 100, "years")
    """They make up for so many years of that at most."""
    gap_turnover: float = declared(0.1, 1e-4, 10, "a year")
    """Events for each person. They set the chance in a small population's gap in the accounts."""
    gap_degrees: float = declared(4, 1, 1000, "degrees of freedom")
    """How alike the sizes of regions' gaps are. With few, one wild region says little of the others."""
    gap_uncounted_size: float = declared(1.4, 0.01, 100, "factor")
    """On `adjustment_innovation`, where every estimate is later than the last census. With
    `gap_uncounted_memory` it gives an error of about 1.7% in a region's total after ten years."""
    gap_uncounted_memory: float = declared(2.7, 0.01, 100, "factor")
    """On `adjustment_memory`, where every estimate is later than the last census."""
    extrapolation_weight: float = declared(0.3, 0, 1, "share", LEAGUE)
    """How far regions' shares are pulled, where gross migration between them is known."""
    extrapolation_largest: float = declared(0.3, 0, 5, "log rate")
    """The most that the pull on a region's share can change its attraction."""
    chance_unevenness: float = declared(0.04, 0, 1, "share")
    """How far a single age of a grouped population lies from a smooth curve, beyond chance."""
    constraint_vital_response: float = declared(0.25, 0.01, 10, "factor")
    """How far log birth and death rates move to meet a national population, for each unit that migration's
    move. Migration is the least sure."""
    departure_memory: float = declared(8, 0.5, 200, "years")
    """The weight of a year in an area's departure from its parent falls by a factor of e in this time."""
    departure_size: float = declared(0.1, 1e-3, 2, "share")
    """How far areas' rates are taken to lie from their parents', until their events show otherwise."""
    departure_weight: float = declared(4, 0.1, 1000, "areas")
    """That size counts as the evidence of so many areas."""
    departure_outlier: float = declared(3, 1, 1000, "standard deviations")
    """An area whose rate lies further than this from its parent's, as a campus's may, is hardly shrunk."""
    sites_factor: float = declared(1.75, 1, 1000, "factor")
    """Young adults who stay at so many times their proportion in the parent are a campus's or a prison's."""
    sites_share: float = declared(0.03, 0, 1, "share")
    """An area keeps its structure by age if such people are more than this share of it."""
    departure_fertility_drift: float = declared(0.02, 0, 0.5, "log rate")
    """The standard deviation of the yearly change in an area's fertility, beside its parent's."""
    departure_mortality_drift: float = declared(0.012, 0, 0.5, "log rate")
    """The same for its mortality."""
    departure_migration_drift: float = declared(0.04, 0, 0.5, "log rate")
    """The same for each of its gross flows. They leave its net migration as it is."""
    group_fertility_drift: float = declared(0.015, 0, 0.5, "log rate")
    """The standard deviation of the yearly change in a population group's fertility, beside everyone's."""
    group_mortality_drift: float = declared(0.01, 0, 0.5, "log rate")
    """The same for its mortality."""
    group_migration_drift: float = declared(0.08, 0, 0.5, "log rate")
    """The same for each of its gross flows, and for each change of group."""
    group_lasting: float = declared(12, 0.5, 1000, "years")
    """A group's difference from everyone, in fertility and in net migration, falls by a factor of e in this
    time."""
    group_borrowed_events: float = declared(20, 1e-3, 1e6, "events a year")
    """For changes of group and children's groups, the nation counts as so many of a region's own."""
    carried_years: float = declared(10, 0, 1000, "years")
    """What a known count did to its rates fades over so many years. What a national constraint did fades over
    as many for each year that it ran."""
    carried_events: float = declared(100, 0.001, 1e6, "events")
    """A count of so few events is half chance, and only half of what it did to its rates is carried on."""


Prior = float | tuple[float, float]
"""A fixed value; or the median of a log-normal prior and the standard deviation of its logarithm."""
Priors = dict[str, dict[str, Prior]]
"""By term and parameter."""


def _series(innovation: Prior, memory: float, noise: float, **more: Prior) -> dict[str, Prior]:
    """The prior is firm about `memory` and loose about `noise`. A jagged series could be put down to much
    noise or to a very short memory, and were the two as likely, the posterior would have two modes."""
    return {"innovation": innovation, "memory": (memory, 0.45), "noise": (noise, 1.1), **more}


_LEVEL: Priors = {"level": {"scale": (2, 0.1)}}
_ALWAYS: Priors = {
    "disturbance": {"scale": (0.5, 0.3)},
    "local": {"innovation": (0.025, 1), "memory": (8, 0.5), "noise": (0.015, 1), "dispersion": (1, 1)},
}
_FERTILITY: Priors = {
    "profile": {"scale": (2, 1), "length": 15},
    "region": {"scale": (0.12, 0.7)},
    "region_by_age": {"scale": (0.2, 0.7)},
    "time": _series((0.02, 0.5), 20, 0.007, trend=(0.008, 0.5), momentum=0.8, drift=0),
    "time_by_age": _series((0.015, 0.7), 15, 0.007, trend=(0.03, 0.7), momentum=0.9),
    "time_by_region": _series((0.015, 0.7), 20, 0.007),
    "regional_pattern": {"length": 7},
    "changing_pattern": {"length": 10},
    "sex": {"ratio": (1.05, 0.014)},
}
_MORTALITY: Priors = {
    "profile": {"scale": (2, 1), "length": 150, "sex_correlation": 0.95},
    "region": {"scale": (0.08, 0.7)},
    "region_by_age": {"scale": (0.1, 0.7)},
    "time": _series((0.01, 0.7), 30, 0.012, trend=(0.006, 0.4), momentum=0.99, drift=-0.015),
    "time_by_age": _series((0.01, 0.7), 15, 0.01, trend=(0.015, 0.7), momentum=0.97),
    "time_by_sex": _series((0.004, 0.4), 60, 0.003),
    "time_by_region": _series((0.01, 0.7), 5, 0.01),
    "regional_pattern": {"length": 20, "sex_correlation": 0.8},
    "changing_pattern": {"length": 25, "sex_correlation": 1},
    "sex_pattern": {"length": 40},
}


def _migration(shock: float) -> Priors:
    """The national terms of migration differ only in the typical size of their shocks."""
    return {
        "profile": {"scale": (2, 1), "length": 100, "sex_correlation": 0.95},
        "time": _series((shock, 0.5), 3, shock / 3, trend=(shock / 6, 0.4), momentum=0, drift=0),
        "time_by_age": _series((shock / 2, 0.7), 6, shock / 5, trend=(shock / 5, 0.25), momentum=0),
        "time_by_sex": _series((shock / 8, 0.4), 4, shock / 20),
        "regional_pattern": {"length": 30, "sex_correlation": 0.9},
        "changing_pattern": {"length": 15, "sex_correlation": 1},
        "sex_pattern": {"length": 40},
    }


def _international(shock: float, regional_shock: float, regional_level: float) -> Priors:
    return _migration(shock) | {
        "region": {"scale": (regional_level, 0.7)},
        "region_by_age": {"scale": (0.25, 0.7)},
        "time_by_region": _series((regional_shock, 0.7), 7, regional_shock / 2),
    }


_INTERNAL: Priors = _migration(0.04) | {
    "corridor": {"scale": (0.8, 0.7), "total_noise": (0.08, 0.7)},
    "attraction_by_age": {"scale": (0.25, 0.7)},
    "turnover_by_age": {"scale": (0.25, 0.7)},
    "attraction": _series((0.03, 0.7), 7, 0.015),
    "turnover": _series((0.02, 0.7), 7, 0.015),
}
_GAP: dict[str, Prior] = {
    "innovation": (0.0007, 1.2),
    "memory": (3, 0.4),
    "noise": (0.0007, 1.2),
    "dispersion": (1, 1),
}
BY_TERM: dict[str, Priors] = {
    "fertility": _LEVEL | _FERTILITY | _ALWAYS,
    "mortality": _LEVEL | _MORTALITY | _ALWAYS,
    "immigration": _LEVEL | _international(0.12, 0.06, 1.2) | _ALWAYS,
    "emigration": _LEVEL | _international(0.09, 0.05, 0.4) | _ALWAYS,
    "internal_migration": _INTERNAL | _ALWAYS,
    "adjustment": {"": _GAP},
}
_POSITIVE = (0, 1000)
PARAMETERS: dict[str, tuple[str, str, tuple[float, float]]] = {
    "scale": ("the size of the coefficients", "log rate", _POSITIVE),
    "innovation": ("the yearly shock to the AR(1)", "log rate", _POSITIVE),
    "memory": ("the time in which the AR(1) fades by a factor of e", "years", _POSITIVE),
    "noise": ("the white noise", "log rate", _POSITIVE),
    "trend": ("the size of the slope", "log rate a year", _POSITIVE),
    "momentum": ("the share of the slope that is kept each year", "share", (0, 0.999)),
    "drift": ("the constant yearly change", "log rate a year", (-0.2, 0.2)),
    "length": ("the smoothness over age", "years of age", (1, 1000)),
    "sex_correlation": ("how alike the sexes are", "correlation", (0, 1)),
    "dispersion": ("the variance of counts, over Poisson's", "factor", _POSITIVE),
    "total_noise": ("the variation of a total in one period", "share", _POSITIVE),
    "ratio": ("the boys for each girl born", "factor", _POSITIVE),
}
"""The meaning, unit and range of each kind of parameter."""
