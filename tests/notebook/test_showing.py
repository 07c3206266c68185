import re
import shutil
from xml.etree import ElementTree

import pytest

import mrpop
from tests.docs.test_examples import DOCS, python_in

AWKWARD = "Low <b> & co"


@pytest.fixture(scope="module")
def trial(released, tmp_path_factory):
    project = shutil.copytree(released, tmp_path_factory.mktemp("shown") / "project")
    return mrpop.run_trial(
        project, scenarios={AWKWARD: {"changes": [{"components": ["fertility"], "factor": 0.5}]}}
    )


def test_a_data_set_shows_and_plots_its_own_counts(fitted):
    people = fitted.country.tables["population"].groupby(["region", "year"])["count"].sum()
    region = fitted.dataset.regions[1]
    assert (
        "4 regions" in repr(fitted.dataset) and f"{people[region, 2024]:,.0f}" in fitted.dataset._repr_html_()
    )
    fan, pyramid = fitted.dataset.plot(region=region).panels
    assert fan.data["observed"].tolist() == people[region].loc[:2024].tolist()
    assert pyramid.data["p50"].sum() == people[region, 2024]


def test_fits_show_their_convergence_and_plot_their_rates(fitted):
    assert all(name in fitted.fits._repr_html_() for name in fitted.fits)
    deaths = fitted.dataset.events["deaths"]
    count, exposure = (each[-5:, :, 0, 80].sum() for each in (deaths.count, deaths.exposure))
    for charts in (fitted.fits.plot("mortality"), fitted.fits["mortality"].plot()):
        rates = charts.data.query("chart == 'Female deaths' and Age == '80'")
        assert rates["Observed"].item() == pytest.approx(1000 * float(count / exposure), rel=1e-3)


def test_a_trial_shows_each_scenario_and_keeps_names_as_text(trial, tmp_path):
    last = trial.population.query("region == sex == age == 'Total' and year == 2027")
    assert all(f"{median:,.0f}" in repr(trial) for median in last["p50"])
    assert "Low &lt;b&gt; &amp; co" in trial._repr_html_()
    charts = trial.plot("population", "pyramid", "rates", scenario=AWKWARD)
    assert charts.panels[0].data["p90"].iloc[-1] == last["p90"].iloc[1]
    picture = ElementTree.parse(charts.save(tmp_path / "charts.svg"))
    assert f"Population: Whole country ({AWKWARD})" in picture.getroot().itertext()


@pytest.mark.parametrize(
    ("what", "choices", "message"),
    [
        (["birth"], {}, "births"),
        ([], {"region": "Atlantis"}, "region: .*Atlantis"),
        ([], {"year": 1}, "2027"),
    ],
)
def test_a_chart_that_cannot_be_drawn_is_refused_with_the_choices(trial, what, choices, message):
    with pytest.raises(mrpop.InputError, match=message):
        trial.plot(*what, **choices)


def test_a_projection_and_its_summary_show_and_plot_the_same(fitted):
    summary = mrpop.summarise(fitted.projection)
    assert "80% interval" in repr(summary)
    assert repr(summary).splitlines()[1:] == repr(fitted.projection).splitlines()[1:]
    assert summary.plot("tfr").panels == fitted.projection.plot("tfr").panels


def test_the_manual_s_examples_run(released, tmp_path, monkeypatch):
    """But for the one that fits a whole country."""
    shutil.copytree(released, tmp_path / "project")
    monkeypatch.chdir(tmp_path)
    code, made = "".join(python_in(DOCS / "notebooks.md")), {}
    exec(re.sub(r"trial = mrpop.run_trial\(tables=frames.*", "", code), made)
    assert made["path"].indicators.query("indicator == 'tfr'")["p90"].tolist() == pytest.approx(
        [1.6] * 70, rel=1e-3
    )
    assert "single path" in repr(made["path"]) and "Bands" not in made["path"].plot()._repr_svg_()
    assert {path.name for path in tmp_path.iterdir()} == {"project", "rates.svg"}
