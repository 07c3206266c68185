"""Reading `mrpop.yaml`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Union, cast, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mrpop.core.findings import Finding, InputError, input_error
from mrpop.core.messages import did_you_mean, listed, quoted
from mrpop.read.cells.limits import MOST_SETTINGS
from mrpop.read.cells.text import decode, read_bytes
from mrpop.settings.operations import OperationSettings
from mrpop.settings.project import Project
from mrpop.settings.study import Study

PROJECT_FILE = "mrpop.yaml"
UNANSWERED = "???"
"""What a drafted project file has where only the user can say."""

Key = tuple[str | int, ...]

_DEEPEST = 12
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "bool": "`true` or `false`",
    "string": "text",
    "path": "a path",
    "tuple": "a list, such as [a, b]",
    **dict.fromkeys(("dict", "model"), "a set of `key: value` pairs"),
}


def load_project(path: str | Path, data: Path | None = None) -> Project:
    """The settings of a projection, as `load_settings` gives them."""
    if isinstance(settings := load_settings(path, data), Study):
        remedy = "A study can be checked, run and cross-checked. In Python, read it with `load_study`."
        raise input_error("not_a_projection", path, "this is a study, not a projection.", remedy)
    return settings


def load_study(path: str | Path, data: Path | None = None) -> Study:
    """The settings of a study, as `load_settings` gives them."""
    if isinstance(settings := load_settings(path, data), Project):
        raise input_error("not_a_study", path, "there is no `study` section.", "Read it with `load_project`.")
    return settings


def load_settings(
    path: str | Path, data: Path | None = None, overrides: Sequence[str] = ()
) -> Project | Study:
    """The settings in a project file, or in the `mrpop.yaml` of a folder.

    `data` and `warehouse` come back as absolute paths. The argument `data` overrides the file's setting,
    and is relative to the working directory. Each of `overrides` is a dotted key, `=`, and a value in YAML.
    """
    file, text, root = _composed(Path(path))
    document = _Document(file.name, Study if any(key.value == "study" for key, _ in root.value) else Project)
    values = document.plain(root, ())
    if document.unanswered:
        raise InputError(_unanswered(text, line, file.name) for line in sorted(document.unanswered))
    for override in overrides:
        document.override(values, override)
    return _validated(values, document, file.parent, data)


def project_of(values: dict[str, Any], home: Path) -> Project:
    """From a caller's settings, with the checks and messages of a project file in `home`."""
    return cast(Project, _validated(values, _Document("the settings", Project), home, None))


def _validated(values: object, document: "_Document", home: Path, data: Path | None) -> Project | Study:
    try:
        project = document.schema.model_validate(values, context={"folder": home})
    except ValidationError as error:
        raise InputError([*document.errors, *_explain(error.errors(), document)]) from None
    if document.errors:
        raise InputError(document.errors)

    folder = home / project.data.expanduser() if data is None else Path(data).expanduser()
    paths = {"data": folder.resolve(), "warehouse": (home / project.warehouse.expanduser()).resolve()}
    suites = (one.model_copy(update={"path": (home / one.path).resolve()}) for one in project.checks.suites)
    checks = project.checks.model_copy(update={"suites": tuple(suites)})
    return project.model_copy(update={**paths, "checks": checks})


def stated_operations(path: Path) -> OperationSettings:
    """The `operations` of a project file, whatever is wrong with its other settings."""
    file, _, root = _composed(path)
    values = _Document(file.name, Project).plain(root, ())
    return OperationSettings.model_validate(values.get("operations", {}))


def _composed(path: Path) -> tuple[Path, str, yaml.Node]:
    file = path / PROJECT_FILE if path.is_dir() else path
    source = file.name
    text, _ = decode(read_bytes(file, source), source)
    try:
        root: yaml.Node | None = yaml.compose(text.replace("\xa0", " "), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        place = f"{source}, line {error.problem_mark.line + 1}" if error.problem_mark else source
        context = f" ({error.context} in line {error.context_mark.line + 1})" if error.context_mark else ""
        remedy = "Indent with spaces, not tabs; close brackets; put quotation marks round text with a colon."
        problem = f"this is not valid YAML: {error.problem}{context}."
        raise input_error("bad_yaml", place, problem, remedy) from None
    except (yaml.YAMLError, RecursionError) as error:
        problem = f"this is not valid YAML: {str(error).splitlines()[0]}."
        raise input_error("bad_yaml", source, problem) from None
    if not isinstance(root, yaml.MappingNode):
        remedy = "A project file has `key: value` lines, with at least `tables` and `projection`."
        raise input_error("bad_yaml", source, "the file holds no settings.", remedy)
    return file, text, root


def _unanswered(text: str, line: int, source: str) -> Finding:
    """It repeats the question, and the likely answers, from the comment above its line."""
    earlier = map(str.strip, reversed(text.split("\n")[:line]))
    above = [*takewhile(lambda each: each.startswith("#"), earlier)][::-1]
    asked = " ".join(each[2:] for each in above if not each.startswith("#   ")) or "this is not answered."
    answers = " or ".join(f"`{each[4:]}`" for each in above if each.startswith("#   "))
    remedy = f"Replace {UNANSWERED} with the answer" + (f", such as {answers}." if answers else ".")
    return Finding("error", "unanswered", f"{source}, line {line + 1}", asked, remedy)


@dataclass
class _Document:
    """The line of each key in a YAML file, and the faults met in walking it."""

    source: str
    schema: type[Project] | type[Study]
    lines: dict[Key, int] = field(default_factory=dict)
    errors: list[Finding] = field(default_factory=list)
    overridden: dict[Key, str] = field(default_factory=dict)
    unanswered: set[int] = field(default_factory=set)
    size: int = 0
    """The keys and values so far. Aliases of aliases can make a few lines stand for billions."""

    def override(self, values: Any, text: str) -> None:
        """Carry out `key=value`. A number in the key counts a list's items from 0; no value removes it."""
        dotted, equals, stated = text.partition("=")
        names, place = [name.strip() for name in dotted.split(".")], f"--set {text}"
        try:
            node = yaml.compose(stated, yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError):
            remedy = "Close brackets, and put quotation marks round text with a colon."
            raise input_error("bad_override", place, "the value is not valid YAML.", remedy) from None
        if not equals or not all(names):
            remedy = "Write as in `--set projection.horizon=30`."
            raise input_error("bad_override", place, "this is not a key and a value.", remedy)
        key: Key = ()
        for depth, name in enumerate(names, 1):
            listed_item = isinstance(values, list) and name.isdecimal() and int(name) < len(values)
            if not listed_item and not isinstance(values, dict):
                problem = f"`{'.'.join(names[: depth - 1])}` has no part `{name}`."
                raise input_error("bad_override", place, problem, "A list's items are numbered from 0.")
            key = (*key, int(name) if listed_item else name)
            if key not in self.lines and not listed_item:
                self.overridden[key] = place
            if depth < len(names):
                if not listed_item and values.get(name) in (None, ""):
                    values[name] = {}
                values = values[key[-1]]
        self.overridden[key] = place
        if node is not None and not node.tag.endswith(":null"):
            values[key[-1]] = self.plain(node, key)
        elif listed_item or key[-1] in values:
            del values[key[-1]]
        elif key[-1] not in _keys_of(self.schema, key[:-1]):
            raise input_error("bad_override", place, "there is no such setting to remove.", "Check its name.")

    def place(self, key: Key) -> str:
        """The line of the key, or of the nearest section that should hold it."""
        sections = [key[:length] for length in range(len(key), 0, -1)]
        overrides = [self.overridden[one] for one in sections if one in self.overridden]
        lines = [f"{self.source}, line {self.lines[one]}" for one in sections if one in self.lines]
        return [*overrides, *lines, self.source][0]

    def plain(self, node: yaml.Node, key: Key) -> Any:
        """Dictionaries, lists and text. The schema alone decides types, so `NO` and `001` stay as written."""
        self.size += 1
        if len(key) > _DEEPEST or self.size > MOST_SETTINGS:
            problem = f"the settings are nested too deeply, or pass the limit of {MOST_SETTINGS:,} values."
            remedy = "Use fewer aliases, or a lookup under `geography`."
            raise input_error("too_large", self.place(key), problem, remedy)
        if isinstance(node, yaml.ScalarNode) and node.value == UNANSWERED and not node.style:
            self.unanswered.add(node.start_mark.line)
        if isinstance(node, yaml.SequenceNode):
            return [self.plain(item, (*key, index)) for index, item in enumerate(node.value)]
        return self._section(node, key) if isinstance(node, yaml.MappingNode) else node.value.strip()

    def _section(self, node: yaml.MappingNode, section: Key) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        values: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for name_node, value_node in node.value:
            name = str(self.plain(name_node, (*section, "?")))
            key = (*section, name)
            self.lines[key] = name_node.start_mark.line + 1
            if name in seen:
                problem = f"`{_dotted(key)}` is already set in line {seen[name]}."
                self.errors.append(Finding("error", "duplicate_key", self.place(key), problem, "Keep one."))
            seen[name] = self.lines[key]
            if name == "<<" and isinstance(value_node, yaml.MappingNode):
                inherited = self.plain(value_node, key)
            elif not (value_node.tag.endswith(":null") and name in _keys_of(self.schema, section)):
                values[name] = self.plain(value_node, key)
        return inherited | values


def _explain(errors: list[ErrorDetails], document: _Document) -> list[Finding]:
    """Pydantic's errors in mrpop's words. A misspelt key is not also reported as a missing one."""
    unknown = [error["loc"] for error in errors if error["type"] == "extra_forbidden"]
    findings = []
    for error in errors:
        key, kind = tuple(part for part in error["loc"] if part != "[key]"), error["type"]
        check, remedy = "bad_setting", ""
        if kind == "extra_forbidden":
            check, problem, remedy = "unknown_setting", "is not a setting.", _advice_on(document.schema, key)
        elif kind == "missing":
            advice = [_advice_on(document.schema, other) for other in unknown if other[:-1] == key[:-1]]
            if did_you_mean(str(key[-1]), [str(key[-1])]) in advice:
                continue
            check, problem = "missing_setting", "is required."
            if key[0] == "projection":
                remedy = "Give the year to project from, as in `projection: {base_year: 2020}`."
        elif kind == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]:
            continue  # its faulty items are reported
        elif kind == "value_error":
            check, problem = "contradictory_settings", str(error["ctx"]["error"])
        else:
            expected = _EXPECTED.get(kind.partition("_")[0], error["msg"].removeprefix("Input should be "))
            problem = f"is {quoted(error['input'])}, but should be {expected}."
            if kind == "less_than_equal":
                problem = f"is {quoted(error['input'])}, more than the limit of {error['ctx']['le']:,.10g}."
            if key[-1] == "path" and isinstance(error["input"], list):
                remedy = "List several files under `files`."
        findings.append(Finding("error", check, document.place(key), f"`{_dotted(key)}` {problem}", remedy))
    return findings


def _advice_on(schema: type[BaseModel], key: Key) -> str:
    """Where an unknown key belongs, or how it is spelt."""
    name, choices = str(key[-1]), _keys_of(schema, key[:-1])
    homes = [f"`{section}`" for section in schema.model_fields if name in _keys_of(schema, (section,))]
    advice = f"The settings here are {listed(choices, len(choices))}."
    advice = "`mrpop constants` lists them." if key[-2:-1] == ("constants",) else advice
    advice = f"It belongs under {' or '.join(homes)}; check its indentation." if homes else advice
    return did_you_mean(name, choices) or advice


def _keys_of(schema: type[BaseModel], section: Key) -> list[str]:
    """The keys that the schema allows in a section."""
    model: Any = schema
    for name in section:
        if get_origin(model) in (dict, tuple):
            model = get_args(model)[get_origin(model) is dict]
        else:
            model = getattr(getattr(model, "model_fields", {}).get(name), "annotation", None)
        while get_origin(model) in (Annotated, Union, UnionType):
            model = get_args(model)[0]
    return list(getattr(model, "model_fields", {}))


def _dotted(key: Key) -> str:
    return ".".join(part for part in key if isinstance(part, str))
