import re
import subprocess
import sys

from mrpop.flows.cli import main


def test_read_prints_tidy_csv_that_it_reads_back_and_imports_nothing_heavy(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("Deaths\narea;2019;2020\n=Île;1 234,5 p;..C\n", encoding="utf-8")
    program = "import sys, mrpop.flows.cli as cli; cli.main(); print(*sys.modules, file=sys.stderr)"
    result = subprocess.run(
        [sys.executable, "-c", program, "read", tmp_path / "a.csv"], capture_output=True, check=True
    )
    expected = "region,year,value,status,flag\n'=Île,2019,1234.5,provisional,p\n'=Île,2020,,suppressed,..C\n"
    assert result.stdout.decode() == expected
    heavy = {"pymc", "prefect", "great_expectations", "scipy", "xarray", "matplotlib", "duckdb", "numba"}
    assert not heavy & set(result.stderr.decode().split())
    (tmp_path / "b.csv").write_bytes(result.stdout)
    assert main(["read", str(tmp_path / "b.csv")]) == 0
    assert capsys.readouterr().out == expected


def test_the_templates_pass_and_the_report_follows_the_tables(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert main(["check", str(tmp_path)]) == 0
    assert "Warnings: 0" in capsys.readouterr().out
    page = (tmp_path / "validation.html").read_text(encoding="utf-8")
    assert "The input passed" in page and "<td>72,000</td>" in page
    assert not re.search(r"https?:|<script", page)

    deaths = tmp_path / "deaths.csv"
    deaths.write_text(deaths.read_text().replace("North", "<b>North"))
    assert main(["init", str(tmp_path)]) == 2
    assert main(["check", str(tmp_path)]) == 2
    page = (tmp_path / "validation.html").read_text(encoding="utf-8")
    assert "The input failed" in page and "&lt;b&gt;North" in page
    assert main(["check", str(tmp_path), "--report", str(deaths)]) == 2
    assert deaths.read_text().startswith("region,")


def test_check_says_what_will_be_inferred(tmp_path, capsys):
    main(["init", str(tmp_path)])
    tables = "{population: {path: population.csv}, internal_migration: {path: internal_migration.csv}}"
    (tmp_path / "mrpop.yaml").write_text(f"tables: {tables}\nprojection: {{base_year: 2024}}")
    assert main(["check", str(tmp_path)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "there is no table of births, deaths and international migration" in printed
    assert "from the survival of older cohorts" in printed


def test_check_says_that_publishing_will_want_a_decision_on_small_counts(tmp_path, capsys):
    main(["init", str(tmp_path)])
    people, project = tmp_path / "population.csv", tmp_path / "mrpop.yaml"
    people.write_text(people.read_text().replace("North,5-9,Male,2024,1000", "North,5-9,Male,2024,1"))
    for stated, is_wanted in (("", True), ("publication: {threshold: 0}\n", False)):
        project.write_text(project.read_text() + stated)
        main(["check", str(tmp_path)])
        assert ("Cells with fewer than 5 people: 1." in capsys.readouterr().out) == is_wanted
