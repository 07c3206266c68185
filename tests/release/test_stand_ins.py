"""What the projections tell of the hidden counts that they start from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mrpop
from mrpop.audit.public import write_public
from mrpop.release.stand_ins import stand_ins
from mrpop.release.suppression import suppress, with_totals
from tests.countries import assert_accounts_balance, quick_project

THRESHOLD = 10


@pytest.mark.parametrize(("regions", "size"), [(1, 100), (2, 300), (6, 30), (40, 200)])
def test_stand_ins_keep_what_is_published_and_stay_close(regions, size):
    random = np.random.default_rng(regions)
    expected = size * random.lognormal(0, 0.8, (regions, 2, 1)) * np.exp(-((np.arange(101) / 82) ** 8))
    cells = random.poisson(expected).astype(float)
    found = suppress(cells, THRESHOLD)
    hidden, other, small = found.hidden, stand_ins(cells, found, THRESHOLD), cells < THRESHOLD
    assert with_totals(other)[~hidden] == pytest.approx(with_totals(cells)[~hidden], abs=1e-6)
    assert other.min() >= 0 and other[small].max() <= THRESHOLD + 1e-6
    assert 1 < np.abs(other - cells)[small].mean() < THRESHOLD / 2
    assert np.abs(other - cells).max() <= 3 * THRESHOLD + 1e-6


def test_tables_that_are_published_alike_have_the_same_stand_ins():
    random = np.random.default_rng(1)
    cells = random.integers(200, 900, (5, 2, 12)).astype(float)
    cells[1, 0, 3], cells[3, 1, 9:] = 4, (6, 5, 3)
    found = suppress(cells, THRESHOLD)
    moved = cells + 0.5 * found.shift[:-1, :-1, :-1]
    assert np.abs(moved - cells)[cells < THRESHOLD].min() > 0.1
    first, second = (stand_ins(table, found, THRESHOLD) for table in (cells, moved))
    assert first[cells < THRESHOLD] == pytest.approx(second[cells < THRESHOLD], abs=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_the_best_guess_from_a_public_copy_is_hardly_better_than_knowing_that_a_count_is_small(
    fitted, tmp_path
):
    random = np.random.default_rng(0)
    region, sex, age = np.nonzero(random.random((4, 2, 80)) < 0.2)
    counts = random.integers(0, THRESHOLD, len(age))
    settings = {"projection": {"adjustment": "none", "chance": False}, "outputs": {"single_ages": True}}

    def projected(counts, threshold=0):
        project = quick_project(2024, horizon=2, draws=40, publication={"threshold": threshold}, **settings)
        dataset = replace(fitted.dataset, population=fitted.dataset.population.copy())
        dataset.population.values[-1, region, sex, age] = counts
        projection = mrpop.project_population(dataset, fitted.fits, project)
        return {"project": project, "dataset": dataset, "projection": projection}

    def cohorts(draws):
        return sum(draws[:, year, region, sex, age + year].mean(axis=0) for year in (1, 2))

    empty, full = (cohorts(projected(count)["projection"].population.values) for count in (0, THRESHOLD))

    def share_guessed(draws):
        """The guesser has every cohort's draws, and even knows which cells are small, and all the rates."""
        guesses = THRESHOLD * (cohorts(draws) - empty) / (full - empty)
        return np.mean(guesses.round().clip(0, THRESHOLD - 1) == counts)

    given = projected(counts, THRESHOLD)
    summary = mrpop.summarise(given["projection"])
    assert (given["projection"].population.values[:, 0] == given["dataset"].population.values[-1]).all()
    assert_accounts_balance(summary.accounts)
    write_public(
        mrpop.write_release(tmp_path / "release", **given, summary=summary).folder, tmp_path / "public"
    )
    shown = pd.read_csv(tmp_path / "public/tables/population.csv")
    assert shown.loc[shown["year"] > 2024, "p50"].notna().all()

    unprotected = share_guessed(projected(counts)["projection"].population.values)
    protected = share_guessed(mrpop.open_draws(tmp_path / "public").data["population"].values[0])
    commonest = np.bincount(counts).max() / len(counts)
    print(f"Of {len(counts)} cells: {unprotected=:.2f} {protected=:.2f} {commonest=:.2f}")
    assert unprotected > 0.8 and protected <= commonest + 0.05
