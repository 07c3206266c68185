"""Explanations in a release and its public copy."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import null_space

import mrpop
from mrpop.release.disclosure import find_protection, protect_tables
from mrpop.release.suppression import hide_regions
from mrpop.release.table_files import write_tables
from tests.judgement.planned import planned, summary


@pytest.mark.slow
def test_a_region_is_explained_and_what_cannot_be_is_refused(released, tmp_path):
    release = released / "first"
    region = pd.read_csv(release / "tables" / "history.csv")["region"][0]
    why = mrpop.explain_release(release, region)
    assert why.causes().sum() == pytest.approx(
        why.figures["growth"]["future"] - why.figures["growth"]["past"]
    )
    assert str(why).startswith(region) and "2020 to 2024" in str(why)
    for arguments, message in (
        ({"region": region[:-1]}, "Did you mean"),
        ({"scenario": "high"}, "no scenario 'high'"),
    ):
        with pytest.raises(mrpop.InputError, match=message):
            mrpop.explain_release(release, **arguments)
    with pytest.raises(mrpop.InputError, match="not the release"):
        mrpop.explain_release(tmp_path)
    shutil.copytree(release / "tables", tmp_path / "tables", ignore=shutil.ignore_patterns("explained.csv"))
    with pytest.raises(mrpop.InputError, match="an earlier version"):
        mrpop.explain_release(tmp_path)


def test_a_small_past_count_hides_its_year_and_what_starts_from_it(tmp_path):
    project = planned(tmp_path, "outputs: {areas: {Coast: [East, West], Top: [North]}}", draws=2)
    found = summary(project)
    history = found.extra["history"]
    small = history.eval("region == 'West' and component == 'births' and year == 2018")
    tables = {
        "population": found.population,
        **found.extra,
        "history": history.assign(value=history["value"].mask(small, 2)),
    }
    public = protect_tables(tables, find_protection(found.population, project.outputs, 5))
    hidden = public["history"]["value"].isna()
    assert hidden.equals(history.eval("region in ['East', 'West'] and year == 2018"))
    explained = public["explained"]
    assert explained["value"].isna().equals(explained.eval("region in ['East', 'West'] and part != 'future'"))
    write_tables(tmp_path / "tables", public, "Public")
    assert "is withheld" in str(mrpop.explain_release(tmp_path, "West"))
    assert "Lately the population grew" in str(mrpop.explain_release(tmp_path, "Coast"))


@given(arrays(int, (6, 2), elements=st.sampled_from([1, 3, 20, 40, 60, 90])), arrays(bool, (2, 6)))
def test_no_small_count_follows_from_what_is_shown(counts, areas):
    members = np.vstack([np.ones(6, bool), areas[areas.any(axis=1)]])
    hidden = hide_regions(counts, members, 5)
    shown = np.vstack([np.zeros(6), np.vstack([np.eye(6), members])[~hidden]])
    is_free = np.abs(null_space(shown)).sum(axis=1) > 1e-9
    assert is_free[(counts < 5).any(axis=1)].all()
    assert hidden.any() == (counts < 5).any()
