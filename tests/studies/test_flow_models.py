from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mrpop
from mrpop.studies.flows import model
from mrpop.studies.methods import prepared
from tests.studies.made_up import EXAMPLES, flow_table, study_of


def test_multiplicative_components_by_hand():
    flows = xr.DataArray([[0.0, 30], [10, 0]], dims=["origin", "destination"])
    components = mrpop.multiplicative_components(flows)
    assert components[()] == 40
    assert components["origin",].values == pytest.approx([0.75, 0.25])
    assert components["destination",].values == pytest.approx([0.25, 0.75])
    assert components["origin", "destination"].values == pytest.approx(np.array([[0, 4 / 3], [4, 0]]))


def test_the_components_multiply_to_the_table():
    counts = np.random.default_rng(1).poisson(2, (2, 3, 3, 4)) * np.array([1, 1, 0, 1])
    flows = xr.DataArray(counts, dims=["year", "origin", "destination", "age"])
    components = list(mrpop.multiplicative_components(flows).values())
    product = xr.ones_like(flows)
    for component in components:
        product = product * component
    assert len(components) == 8
    assert product.values == pytest.approx(counts)


def test_the_diagonal_is_left_out_unless_it_is_asked_for():
    frames, _ = flow_table()
    with pytest.raises(mrpop.InputError, match="the diagonal holds no moves"):
        mrpop.validate_study(
            mrpop.read_study_tables(study := study_of(flows={"within_regions": True}), frames), study
        )
    rows = frames["internal_migration"]
    frames["internal_migration"] = rows.reindex([*rows.index, -1]).fillna(
        dict(rows.iloc[0], destination="East")
    )
    tables = mrpop.read_study_tables(study, frames)
    assert len(prepared(tables, study)[0].corridors) == 16
    default, inquiry = prepared(tables, study_of(flows={}))
    assert len(default.corridors) == 12
    assert "diagonal" in {finding.check for finding in inquiry.findings}


@pytest.mark.slow
@pytest.mark.usefixtures("no_pdf")
def test_m1_recovers_its_parameters_and_is_reported(tmp_path):
    frames, tempo = flow_table()
    rows = frames["internal_migration"]
    rows["count"] = rows["count"].mask(rows.index == rows.index[5])
    study = study_of(flows={"models": ["M1"], "horizon": 8})
    result = mrpop.run_study(mrpop.read_study_tables(study, frames), study)
    parameters = result.tables["parameters"].set_index("parameter")
    assert parameters.loc["scale"].set_index("label").loc["noise", "p50"] == pytest.approx(0.2, abs=0.03)
    found = parameters.loc["corridor_tempo"]
    assert np.sum((found["p2.5"] < tempo) & (tempo < found["p97.5"])) >= 10
    assert result.posteriors["M1"]["tempo"].sum(axis=1).values == pytest.approx(1)
    assert list(result.tables["forecasts"]["year"].unique()) == [2015, 2020]

    written = mrpop.write_study(tmp_path / "out", study=study, result=result)
    page = written.report.read_text(encoding="utf-8")
    assert "leaves out 1 cell" in page
    assert page.count("<img") == 1 + 12
    assert written.passed == result.passed == ("FAILED" not in page)


@pytest.mark.slow
def test_italy_has_the_coverage_of_the_paper(real_data):
    study = mrpop.load_study(EXAMPLES / "italy", real_data / "italy")
    study = study.model_copy(
        update={
            "sampling": study_of({"chains": 2, "tune": 80, "draws": 200, "attempts": 1}, flows={}).sampling
        }
    )
    coverage = mrpop.run_study(mrpop.read_study_tables(study), study).tables["coverage"]["coverage"]
    table_1 = [59.6, 84.5, 94.6, 61.2, 83.4, 93.9, 59.8, 86.1, 95.1]
    assert 100 * coverage.to_numpy() == pytest.approx(table_1, abs=4)


@pytest.mark.slow
def test_jags_agrees_and_an_altered_model_is_caught(r, monkeypatch):
    study = study_of(flows={"models": ["M1"]})
    tables = mrpop.read_study_tables(study, flow_table()[0])
    assert mrpop.crosscheck_study(tables, study).passed

    add_counts = model.FlowModel._add_counts

    def inflated(self, *rest):
        add_counts(replace(self, table=replace(self.table, count=1.1 * self.table.count)), *rest)

    monkeypatch.setattr(model.FlowModel, "_add_counts", inflated)
    assert not mrpop.crosscheck_study(tables, study).passed
