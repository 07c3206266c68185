import numpy as np
import pytest

import mrpop
from mrpop.core.ages import bands
from mrpop.settings.study import SmallAreaSettings
from mrpop.studies.inquiry import Inquiry
from mrpop.studies.methods import prepared
from mrpop.studies.small_areas import check
from mrpop.studies.small_areas import study as smoothing
from mrpop.studies.small_areas.model import AreaModel, AreaTable
from tests.studies.made_up import EXAMPLES, SHORT, small_areas, study_of


def covariance(years, **settings):
    ones = np.ones((2, len(years), 4))
    table = AreaTable(ones, ones, ("a", "b"), np.array(years), bands(15, 5))
    return AreaModel(table, "random_walk", SmallAreaSettings(**settings)).deviation_covariance()


@pytest.mark.parametrize("order", [1, 2])
def test_differences_over_age_are_independent(order):
    differences = np.diff(np.eye(4), order, axis=0)
    found = differences @ covariance([2020], differences=order) @ differences.T
    assert found == pytest.approx(np.eye(4 - order))


def test_over_time_deviations_follow_cohorts():
    along_cohorts = np.eye(8)[5:] - np.eye(8)[:3]
    assert along_cohorts @ covariance([2015, 2020]) @ along_cohorts.T == pytest.approx(np.eye(3))
    a_fifth_moves_up = np.eye(8)[5:] - 0.2 * np.eye(8)[:3] - 0.8 * np.eye(8)[1:4]
    assert a_fifth_moves_up @ covariance([2019, 2020]) @ a_fifth_moves_up.T == pytest.approx(np.eye(3))


def test_moves_where_nobody_lives_are_refused():
    frames, study = small_areas(), study_of(small_areas={})
    frames["population"].loc[frames["population"].eval("region == 'Area 03' and age == '35-39'"), "count"] = 0
    with pytest.raises(mrpop.InputError, match=r"Area 03, 35-39 in 2020.*open_age"):
        mrpop.validate_study(mrpop.read_study_tables(study, frames), study)
    merged = study_of(small_areas={"open_age": 30})
    table, _ = prepared(mrpop.read_study_tables(merged, frames), merged)
    assert str(table.ages[-1]) == "30+"
    assert table.count.sum() == frames["internal_in"]["count"].sum()


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_a_planted_departure_is_found(tmp_path):
    study = study_of(small_areas={})
    result = mrpop.run_study(mrpop.read_study_tables(study, small_areas()), study)
    for _, rows in result.tables["departures"].groupby("model"):
        highest = rows.nlargest(4, "p50")
        assert set(highest["region"] + ", " + highest["age"]) == {"Area 00, 15-19", "Area 00, 20-24"}
        assert (highest["p2.5"] > 1).all()
        assert np.log(rows["p50"]).groupby([rows["year"], rows["age"]]).mean().abs().max() < 0.01
    assert "Area 00" in mrpop.write_study(tmp_path / "out", study=study, result=result).headlines[1]


@pytest.mark.slow
def test_on_a_tenth_of_barcelona_both_smoothers_beat_raw_rates(real_data):
    study = mrpop.load_study(EXAMPLES / "barcelona", real_data / "barcelona")
    table, _ = prepared(tables := mrpop.read_study_tables(study), study)
    scores = smoothing.thinning_scores(
        table, 0.1, Inquiry(tables, study_of(SHORT | {"draws": 100}, small_areas={}))
    )
    errors = scores.set_index("model")[["mean_absolute_error", "rms_error"]]
    assert (errors.loc[["random_walk", "p_spline"]] < 0.8 * errors.loc["raw_rates"]).all(axis=None)


@pytest.mark.slow
def test_jags_agrees_and_an_altered_model_is_caught(r, monkeypatch):
    study = study_of(small_areas={"smoothers": ["p_spline"], "differences": 2})
    tables = mrpop.read_study_tables(study, small_areas(years=[2020]))
    assert mrpop.crosscheck_study(tables, study).passed
    altered = check.piece("small_areas", "mrpop.studies").replace("(differences - 1)", "0 * differences")
    monkeypatch.setattr(check, "piece", lambda *_: altered)
    assert not mrpop.crosscheck_study(tables, study).passed
