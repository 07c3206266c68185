import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from mrpop.settings.project import Project
from mrpop.settings.reference import generated_files, json_schema, reference_page
from mrpop.settings.study import Study

ROOT = Path(__file__).parents[2]


def test_the_page_and_the_schema_are_current():
    for name, text in generated_files().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "Run `make docs`."


def test_every_key_is_on_the_page_and_every_link_has_its_heading():
    schema = json_schema()
    page = reference_page(schema)
    for section in (schema, *schema["$defs"].values()):
        assert all(f"| `{key}` |" in page for key in section.get("properties", ()))
    headings = {re.sub(r"\W", "", heading).lower() for heading in re.findall(r"^#+ (.*)", page, re.MULTILINE)}
    assert set(re.findall(r"`\]\(#(\w+)\)", page)) <= headings


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/*/*.yaml")), ids=lambda file: file.parent.name)
def test_the_examples_satisfy_the_schema(file):
    project = yaml.safe_load(file.read_text(encoding="utf-8"))
    schema = json_schema(Study) if "study" in project else json_schema()
    jsonschema.validate(project, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(project | {"titel": "A"}, schema)


def test_the_schema_accepts_the_shorthands_that_the_reader_does():
    project = {
        "projection": {"base_year": 2020},
        "judgement": {"shock_years": [{"components": "mortality", "years": 2020, "rationale": "Pandemic."}]},
        "outputs": {"questions": [{"text": "Over five million?", "above": 5e6}]},
    }
    assert Project.model_validate(project).outputs.questions[0].above.value == 5e6
    jsonschema.validate(project, json_schema())
