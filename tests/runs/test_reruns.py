import copy
import resource
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from mrpop.flows.cli import main

import mrpop
from mrpop.audit.agreement import IDENTICAL, compare_numbers
from mrpop.audit.differences import CONTRIBUTIONS, compare, read_side
from mrpop.machine.temporary import LOCK, MARK
from mrpop.runs import stages
from mrpop.runs.products import make
from mrpop.runs.record import UNCHANGED
from mrpop.runs.request import Request
from mrpop.runs.run import CACHED, COMPUTED, DAMAGED, Executor, started
from tests.disks import files_limited_to

pytestmark = pytest.mark.slow

LOW = "scenarios.Low={changes: [{components: fertility, factor: 0.5}]}"


@pytest.fixture
def project(released, tmp_path):
    return shutil.copytree(released, tmp_path / "project")


def computed(project, *overrides, **options):
    """The stages that were not cached on the way to the summary, and the summary."""
    settings = Request(project, overrides=overrides, **options).settings()
    with started(settings, Executor()) as run:
        dataset = mrpop.prepare_dataset(stages.load(run, settings).tables, settings)
        _, summary = stages.simulate(run, dataset, stages.start_fits(run, dataset, settings), settings)
    return {label: how for label, how in run.stages.items() if how != CACHED}, summary


def test_a_new_scenario_refits_nothing_and_new_wording_computes_nothing(project):
    fresh, summary = computed(project, LOW)
    assert fresh == {"Project Low": COMPUTED}
    assert computed(project, LOW, "title=Other words", "scenarios.Low.rationale=Why")[0] == {}

    question = "outputs.questions=[{{text: '{}', above: 5}}]".format
    fresh, together = computed(project, LOW, question("More?"))
    assert set(fresh) == {"Project principal", "Project Low"}
    pd.testing.assert_frame_equal(summary.population, together.population, check_exact=True)
    fresh, reworded = computed(project, LOW, question("Over five?"))
    assert fresh == {} and set(reworded.extra["questions"]["question"]) == {"Over five?"}


def test_a_damaged_entry_is_recomputed(project):
    _, summary = computed(project)
    [entry] = [path for path in project.glob("warehouse.cache/*") if b"Projection" in path.read_bytes()]
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    fresh, again = computed(project)
    assert fresh == {"Project principal": DAMAGED}
    pd.testing.assert_frame_equal(summary.population, again.population, check_exact=True)


@pytest.mark.usefixtures("no_pdf")
def test_revised_deaths_refit_only_mortality_and_the_change_is_explained(project, capsys):
    deaths = pd.read_csv(project / "deaths.csv")
    raised = (deaths["region"] == "Capitalia") & (deaths["age"] == "70+")
    deaths.loc[raised, "count"] += 100
    deaths.to_csv(project / "deaths.csv", index=False)
    first, second = project / "first", project / "second"
    asked = {"supersedes": first, "correction": True, "reason": "Late <registrations>", "by": "analyst"}
    make("release", Request(project, second, overrides=["title=Corrected"], **asked))

    manifest, earlier = mrpop.verify_release(second).manifest, mrpop.verify_release(first).name
    fresh = {label for label, how in manifest["run"]["stages"].items() if how != CACHED}
    assert fresh == {"Load and validate", "Fit mortality", "Project principal"}
    assert (manifest["run"]["by"], manifest["run"]["overrides"]) == ("analyst", ["title=Corrected"])
    assert (manifest["supersedes"]["identifier"], manifest["supersedes"]["kind"]) == (earlier, "correction")
    report = (second / "report.html").read_text(encoding="utf-8")
    assert all(
        text in report for text in (earlier, "Late &lt;registrations&gt;", "deaths have been revised.")
    )

    difference = mrpop.diff_releases(first, second)
    assert difference.counts.values.tolist() == [["deaths", "Capitalia", 10, 0, 0, 1000]]
    assert (
        difference.assumptions == {"title": ("A synthetic country", "Corrected")} and not difference.software
    )
    results = difference.results.set_index("region")
    assert results[["start", *CONTRIBUTIONS]].sum(axis=1).values == pytest.approx(results["change"].values)
    assert results.loc["Capitalia", "deaths"] == pytest.approx(-3 * 200, rel=0.3)
    assert main(["diff", str(first), str(second)]) == 0
    assert "deaths: cells revised: 10" in capsys.readouterr().out

    assert computed(project, as_of=first)[0] == {}  # the first release's fits serve its data
    with started(settings := Request(project, as_of=first).settings(), Executor()) as run:
        assert stages.load(run, settings).inputs == mrpop.verify_release(first).manifest["inputs"]


@pytest.mark.usefixtures("no_pdf")
def test_a_full_disk_leaves_nothing_and_the_next_run_resumes(project):
    def without_room(label, work):
        with files_limited_to(3000 if label == "Write the release" else resource.RLIM_INFINITY):
            return work(lambda _: None)

    request = Request(project, if_changed=True)
    with pytest.raises(mrpop.InputError, match="no room"):
        make("release", request, Executor(here=without_room))
    assert not any((project / "releases").iterdir())

    (killed := project / "releases" / ".mrpop-partial-0").mkdir(parents=True)
    (killed / LOCK).write_bytes(MARK)
    shutil.copytree(project / "first", killed / "partial")
    resumed = make("release", request)
    assert list((project / "releases").iterdir()) == [resumed.folder]
    assert set(mrpop.verify_release(resumed.folder).manifest["run"]["stages"].values()) == {CACHED}
    assert set(compare_numbers(project / "first", resumed.folder, 100).values()) == {IDENTICAL}

    again = make("release", request)
    assert (again.folder, again.headlines) == (resumed.folder, (UNCHANGED,))


def test_a_release_is_reproduced_from_its_archive_alone(released, tmp_path):
    result = mrpop.reproduce_release(shutil.copytree(released / "first", tmp_path / "copy"))
    assert {"tables/population.csv", "draws/accounts.parquet", "draws/draws.nc"} <= set(result.files)
    assert result.identical and result.platform == ()
    assert mrpop.verify_release(tmp_path / "copy").passed


def test_a_setting_that_earlier_software_lacked_is_no_change(released):
    later = read_side(released / "first")
    manifest = copy.deepcopy(later.manifest)
    del manifest["settings"]["tables"]["net_migration"], manifest["settings"]["tables"]["births"]["measure"]
    manifest["settings"]["projection"]["seed"] += 1
    assert list(compare(replace(later, manifest=manifest), later).assumptions) == ["projection.seed"]
