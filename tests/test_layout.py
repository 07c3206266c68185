"""The shape of the source tree. import-linter holds its layers, in `make lint`."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
INSTALLED = ("mrpop", "flows", "expectations", "reports", "sql")
SOURCE = [
    path.relative_to(ROOT)
    for folder in INSTALLED
    for path in (ROOT / folder).rglob("*")
    if path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith(".")
]


def test_no_folder_is_crowded():
    files = Counter(path.parent for path in SOURCE)
    assert {folder: count for folder, count in files.items() if count > 20} == {}
    assert 1 <= files[Path("mrpop")] <= 4


def test_a_build_holds_every_module_and_data_file(tmp_path):
    for path in (*SOURCE, Path("pyproject.toml"), Path("README.md")):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
    build = [
        sys.executable,
        "-c",
        "import setuptools; setuptools.setup()",
        "build_py",
        "--build-lib",
        "built",
    ]
    subprocess.run(build, cwd=tmp_path, capture_output=True, check=True)
    installed = [path if path.parts[0] == "mrpop" else "mrpop" / path for path in SOURCE]
    assert [path for path in installed if not (tmp_path / "built" / path).exists()] == []


def imported():
    for path in SOURCE:
        for node in ast.walk(ast.parse((ROOT / path).read_bytes())) if path.suffix == ".py" else ():
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_imported_package_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"], *extras["dask"], *extras["r"]]
    declared = {re.match(r"[\w-]+", line)[0] for line in requirements if ">=" in line}
    providers = packages_distributions()
    packages = {name.partition(".")[0] for name in imported()} - sys.stdlib_module_names - {"mrpop"}
    needed = {providers.get(name, [name])[0].lower().replace("_", "-") for name in packages}
    assert needed - declared == set()


def test_nothing_private_is_imported_from_prefect():
    private = re.compile(r"prefect\w*\.(.*\.)?(_|database|events\.worker)")
    assert [name for name in imported() if private.match(name)] == []


def test_the_source_has_no_links_and_its_copy_of_the_deployments_is_current():
    folders = (*INSTALLED, ".ci", "benchmarks", "docs", "examples", "tests")
    paths = [*ROOT.iterdir(), *(path for folder in folders for path in (ROOT / folder).rglob("*"))]
    assert [path for path in paths if path.is_symlink() and path.name != ".venv"] == []
    assert (ROOT / "flows/prefect.yaml").read_bytes() == (ROOT / "prefect.yaml").read_bytes()


def test_the_lock_file_names_no_address():
    assert not re.search(r"://|^\s*-", (ROOT / "requirements.txt").read_text(encoding="utf-8"), re.MULTILINE)
