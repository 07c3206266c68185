import pytest

from mrpop.read.preview import preview
from mrpop.read.sources import read_tables
from mrpop.settings.files import FileSettings
from mrpop.settings.project import Project


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="table"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture
def seen(saved):
    """What `mrpop read` would print, as lines, with nothing after a plain published value."""

    def seen(content, **settings):
        frame, _ = preview(saved(content), FileSettings(**settings))
        text = frame.to_csv(index=False, float_format="%.15g", lineterminator="\n")
        return text.replace(",published,\n", "\n").replace(",status,flag", "").splitlines()

    return seen


@pytest.fixture
def loaded(saved, tmp_path):
    """A file as one table of a project."""

    def loaded(content, name="deaths", project=None, **settings):
        tables = {name: settings if content is None else {"path": saved(content).name, **settings}}
        whole = Project(data=tmp_path, tables=tables, projection={"base_year": 2020}, **(project or {}))
        return read_tables(whole)[name]

    return loaded
