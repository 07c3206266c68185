import hashlib
import json
import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mrpop.bulletin import write
from mrpop.bulletin.write import write_contents, write_release
from mrpop.core.findings import InputError
from mrpop.core.results import Diagnostics
from mrpop.release.contents import Contents
from tests.bulletin.made_up import (
    CONVERGED,
    INPUTS,
    NAMES,
    WARNING,
    make_dataset,
    make_projection,
    release_arguments,
)
from tests.bulletin.reading import pdf_pages, table_rows


def read_manifest(release):
    return json.loads((release.folder / "manifest.json").read_bytes(), parse_constant=pytest.fail)


def test_the_manifest_records_inputs_checks_and_every_output(release):
    manifest = read_manifest(release)
    files = {path.relative_to(release.folder).as_posix() for path in release.folder.rglob("*.*")}
    tables = {
        f"tables/{name}.csv"
        for name in ("population", "components", "indicators", "diagnostics", "residual", "chances")
    }
    draws = {"draws/accounts.parquet", "draws/draws.nc", "draws/example.R"}
    exports = {"tables.xlsx", "tables/csv-metadata.json", "sdmx/data.csv", "sdmx/structure.xml"}
    charts = {name for name in files if name.startswith("charts/")}
    records = {"manifest.json", "audit.jsonl"}
    assert files - charts == {"report.html", "report.pdf", *records, *draws, *tables, *exports}
    assert set(manifest["outputs"]) == files - records
    for name, record in manifest["outputs"].items():
        assert record["sha256"] == hashlib.sha256((release.folder / name).read_bytes()).hexdigest()
    assert (manifest["format_version"], manifest["status"], manifest["seed"]) == (4, "passed", 1)
    assert manifest["inputs"] == INPUTS
    assert manifest["settings"]["sampling"]["chains"] == 4
    assert [finding["check"] for finding in manifest["checks"]["findings"]] == ["residual"]
    assert release.passed


def test_tables_read_back_exactly(release, arguments):
    summary = arguments["summary"]
    for name in ("population", "components", "indicators", "diagnostics"):
        table = pd.read_csv(release.folder / "tables" / f"{name}.csv")
        pd.testing.assert_frame_equal(table, getattr(summary, name), check_exact=True)
    pd.testing.assert_frame_equal(
        pd.read_parquet(release.folder / "draws/accounts.parquet"), summary.accounts
    )


def test_the_same_inputs_give_the_same_bytes_in_silence(release, arguments, tmp_path, capfd, caplog, recwarn):
    with caplog.at_level(logging.DEBUG):
        again = write_contents(tmp_path, Contents(**arguments))
    first, second = (read_manifest(each)["outputs"] | {"report.pdf": None} for each in (release, again))
    assert first == second
    assert (*capfd.readouterr(), caplog.text, recwarn.list) == ("", "", "", [])


def test_the_figures_in_both_reports_are_those_of_the_draws(release, arguments, page):
    totals = arguments["projection"].population.values.sum(axis=(3, 4))
    rows, text = table_rows(page, "regional-intervals"), " ".join(pdf_pages(release.folder))
    for name, draws in zip([*NAMES, "Whole country"], [*totals[:, -1].T, totals[:, -1].sum(1)], strict=True):
        median, *bounds = (f"{value:,.0f}" for value in np.percentile(draws, [50, 10, 90, 2.5, 97.5]))
        assert rows[name] == [median, " to ".join(bounds[:2]), " to ".join(bounds[2:])]
        assert " ".join([name, *rows[name]]) in text
    growth = np.median(totals[:, -1].sum(1)) / totals[0, 0].sum() - 1
    assert f"grow by {growth:.1%}" in release.headlines[0]
    assert " ".join(release.headlines) in page


def test_residuals_are_summed_by_region(page):
    assert table_rows(page, "residual") == {"=1+1": ["2010–2020", "+60", "+82", "−22", "−4.0% (2015–2020)"]}


def test_the_page_is_self_contained_plain_text_with_alternatives(page):
    assert "<script>" not in page
    assert page.count("</title>") == 1
    assert all(address.startswith("data:") for address in re.findall(' src="(.*?)"', page))
    assert not any("//" in address for address in re.findall(' href="(?!data:)(.*?)"', page))
    assert "url(" not in page
    assert page.count("<img") == len(re.findall('<img [^>]*alt="[^"]{20,}"', page)) > 2 * len(NAMES)


def test_the_report_explains_itself(release, page):
    for words in (
        "do not add up",
        "structural breaks",
        "The adjustment",
        "no history is drawn",
        "Too few deaths",
    ):
        assert words in page
    assert "FAILED" not in page
    pages = pdf_pages(release.folder)
    for number, text in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in text
        assert "Synthetic data" in text
        assert f"DRAFT · Release {release.identifier}" in text


def test_a_failed_gate_is_marked_everywhere_even_in_the_smallest_release(tmp_path):
    dataset = make_dataset(regions=["Island"], closed=True)
    stuck = Diagnostics("emigration", np.nan, 12.0, np.inf, 3, 4000, 1.0)
    projection = make_projection(dataset, horizon=1, draws=2, diagnostics=(*CONVERGED, stuck))
    release = write_release(tmp_path, **release_arguments(dataset, projection, chance=False))
    manifest, page = read_manifest(release), release.report.read_text(encoding="utf-8")
    assert (release.passed, manifest["status"]) == (False, "failed")
    assert manifest["checks"]["convergence"]["models"][-1]["max_rhat"] is None
    assert page.index("FAILED its convergence gate") < page.index("Main points")
    assert all("FAILED: not for publication" in text for text in pdf_pages(release.folder))
    assert "treated as closed" in page
    assert "<li>chance in the events" in page
    assert not any(words in page for words in ("Synthetic", "The adjustment", "Immigration"))


@pytest.mark.usefixtures("no_pdf")
def test_an_empty_region_is_reported_without_its_ratios(tmp_path, recwarn):
    dataset = make_dataset()
    projection = make_projection(dataset, horizon=2)
    dataset.population[:, 0] = projection.population[:, :, 0] = 0
    release = write_release(tmp_path, **release_arguments(dataset, projection))
    assert table_rows(release.report.read_text(encoding="utf-8"), "regional-change")["North"][:3] == [
        "0",
        "0",
        "n/a",
    ]
    assert not recwarn.list


def test_a_failure_part_way_leaves_nothing(arguments, tmp_path, monkeypatch):
    monkeypatch.setattr(write, "render_report", lambda *given: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_contents(tmp_path / "release", Contents(**arguments))
    assert not any(tmp_path.iterdir())


def test_a_release_is_never_overwritten_or_made_from_errors(release, arguments, tmp_path):
    with pytest.raises(InputError, match="never overwritten"):
        write_contents(release.folder, Contents(**arguments))
    with pytest.raises(InputError, match="Too few deaths"):
        write_contents(tmp_path, Contents(**arguments | {"findings": [replace(WARNING, severity="error")]}))
