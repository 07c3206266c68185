"""The project file's JSON Schema, and the reference page that is made from it.

`make docs` writes both into `docs/`.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mrpop.settings.constants import PRIORS, Fitting, Forecasting, Inferring
from mrpop.settings.project import Project
from mrpop.settings.study import Study

SCHEMA_FILE, PAGE_FILE = "mrpop.schema.json", "project-file.md"
STUDY_SCHEMA_FILE, STUDY_PAGE_FILE = "study.schema.json", "study-file.md"

Schema = dict[str, Any]

_TYPES = {"string": "text", "integer": "whole number", "number": "number", "boolean": "`true`, `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_MADE = "<!-- Made by `make docs` from the docstrings in mrpop/settings. Edit those, not this page. -->"
_ABOUT_CONSTANTS = """\
These numbers shape a forecast, and are not estimated from a project's data. [Forecasting](forecasting.md)
says how to list and set them, and describes the rules that use them. Each default was estimated by
[`learning`](learning.md) across countries, chosen with the `league` of real countries in view, or set by
`judgement` as a round figure of the usual size."""
_ABOUT_PRIORS = """\
Each entry is the median of a log-normal prior, with the standard deviation of its logarithm in brackets, or
else a fixed value. They were chosen with the league in view. [Models](models.md#priors) explains them.
As constants, they are named like `fertility_time_noise` and `fertility_time_noise_spread`."""


def json_schema(model: type[Project | Study] = Project) -> Schema:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **model.model_json_schema()}


def generated_files() -> dict[str, str]:
    """The text of the schemas and of the pages, by file name."""
    project, study = json_schema(), json_schema(Study)
    return {
        SCHEMA_FILE: json.dumps(project, indent=1, ensure_ascii=False) + "\n",
        PAGE_FILE: reference_page(project),
        "constants.md": constants_page(),
        STUDY_SCHEMA_FILE: json.dumps(study, indent=1, ensure_ascii=False) + "\n",
        STUDY_PAGE_FILE: reference_page(study, "The project file of a study", STUDY_SCHEMA_FILE),
    }


def reference_page(schema: Schema, title: str = "The project file", schema_file: str = SCHEMA_FILE) -> str:
    """One part for each kind of section, in the order in which the project file reaches them."""
    definitions = schema["$defs"]
    paths: dict[str, list[str]] = {}
    _find_sections(schema, "", definitions, paths)
    parts = [
        _MADE,
        f"# {title}",
        schema["description"],
        f"Editors can complete and check the file with its [JSON Schema]({schema_file}).",
        "## Top level",
        _table(schema, list(schema["properties"]), paths, definitions),
    ]
    shown: list[str] = []
    for name, (path, *other_paths) in paths.items():
        section, keys = definitions[name], list(definitions[name]["properties"])
        parts.append(f"{'###' if '.' in path else '##'} `{path}`")
        if other_paths:
            parts.append(f"The same keys serve {', '.join(f'`{other}`' for other in other_paths)}.")
        parts.append(section.get("description", ""))
        if bases := [base for base in shown if _extends(section, definitions[base])]:
            base = max(bases, key=lambda base: len(definitions[base]["properties"]))
            keys = [key for key in keys if key not in definitions[base]["properties"]]
            parts.append(f"It takes every key of {_link(paths[base][0])}, and these:")
        parts.append(_table(section, keys, paths, definitions))
        shown.append(name)
    return "\n\n".join(filter(None, parts)) + "\n"


def _find_sections(section: Schema, prefix: str, definitions: Schema, paths: dict[str, list[str]]) -> None:
    for key, field in section["properties"].items():
        for name, suffix in _references(field):
            if "properties" in definitions[name]:
                paths.setdefault(name, []).append(f"{prefix}{key}{suffix}")
                if len(paths[name]) == 1:
                    _find_sections(definitions[name], f"{paths[name][0]}.", definitions, paths)


def _references(field: Schema, suffix: str = "") -> Iterator[tuple[str, str]]:
    """The definitions that a field uses, each with the way from the field to it."""
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2], suffix
    for choice in _choices(field):
        yield from _references(choice, suffix)
    for keyword, step in (("items", "[]"), ("additionalProperties", ".NAME")):
        if isinstance(field.get(keyword), dict):
            yield from _references(field[keyword], suffix + step)


def _choices(field: Schema) -> list[Schema]:
    choices = [*field.get("anyOf", ()), *field.get("oneOf", ())]
    return [choice for choice in choices if choice.get("type") != "null"]


def _extends(section: Schema, base: Schema) -> bool:
    own, inherited = section["properties"], base["properties"]
    return len(own) > len(inherited) > 1 and all(own.get(key) == field for key, field in inherited.items())


def _table(section: Schema, keys: list[str], paths: dict[str, list[str]], definitions: Schema) -> str:
    lines = ["| key | value | default | meaning |", "|---|---|---|---|"]
    for key in keys:
        field = section["properties"][key]
        default = "required" if key in section.get("required", ()) else _default(field.get("default"))
        meaning = " ".join(field.get("description", "").split())
        cells = (f"`{key}`", _value(field, paths, definitions), default, meaning)
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)


def _value(field: Schema, paths: dict[str, list[str]], definitions: Schema) -> str:
    """What may be written for a field, in words."""
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return _link(paths[name][0]) if name in paths else _value(definitions[name], paths, definitions)
    if choices := _choices(field):
        return " or ".join(dict.fromkeys(_value(choice, paths, definitions) for choice in choices))
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum", [field.get("const")]))
    if isinstance(kind := field.get("type"), list):  # a name, which YAML may take for a number
        return "text"
    if kind in ("array", "object"):
        inner = field.get("items" if kind == "array" else "additionalProperties")
        words = "list" if kind == "array" else "map"
        link = " of " if kind == "array" else " to "
        return words + (link + _value(inner, paths, definitions) if inner and inner is not True else "")
    bounds = ", ".join(f"{sign} {field[keyword]:g}" for keyword, sign in _BOUNDS.items() if keyword in field)
    return f"{'path' if field.get('format') == 'path' else _TYPES.get(str(kind), 'any')} {bounds}".strip()


def _default(value: object) -> str:
    if value is None or value == [] or isinstance(value, dict):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _link(path: str) -> str:
    anchor = "".join(letter for letter in path.lower() if letter.isalnum() or letter == "_")
    return f"[`{path}`](#{anchor})"


def constants_page() -> str:
    parts = [_MADE, "# Constants", _ABOUT_CONSTANTS]
    for title, group in (
        ("Completing the tables", Inferring),
        ("Fitting", Fitting),
        ("Forecasting", Forecasting),
    ):
        rows = ["| name | default | range | unit | chosen by | meaning |", "|---|---|---|---|---|---|"]
        for name, field in group.model_json_schema()["properties"].items():
            about = (field["range"], field["unit"], field["chosen"], " ".join(field["description"].split()))
            rows.append(f"| `{name}` | {field['default']:g} | {' | '.join(about)} |")
        parts += [f"## {title}", "\n".join(rows)]
    parts += ["## Priors", _ABOUT_PRIORS]
    for models in (list(PRIORS)[:-1], list(PRIORS)[-1:]):
        rows = [
            f"| name | {' | '.join(f'`{model}`' for model in models)} |",
            "|---" * (len(models) + 1) + "|",
        ]
        keys = {key for model in models for key in PRIORS[model] if not key.endswith("_spread")}
        rows += [
            f"| `{key}` | {' | '.join(_prior(model, key) for model in models)} |" for key in sorted(keys)
        ]
        parts.append("\n".join(rows))
    return "\n\n".join(parts) + "\n"


def _prior(model: str, key: str) -> str:
    value, spread = PRIORS[model].get(key), PRIORS[model].get(f"{key}_spread")
    return "" if value is None else f"{value.default:.3g}" + (f" ({spread.default:g})" if spread else "")


def write_reference(folder: str) -> None:
    for name, text in generated_files().items():
        Path(folder, name).write_text(text, encoding="utf-8")
