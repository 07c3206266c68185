"""Reading `mrpop.yaml`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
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
    "dict": "a set of `key: value` pairs",
    "bool": "`true` or `false`",
    "string": "text",
    "path": "a path",
    "tuple": "a list, such as [a, b]",
    "model": "a set of `key: value` pairs",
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
    _require_answers(root, text, file.name)
    document = _Document(file.name, Study if any(key.value == "study" for key, _ in root.value) else Project)
    values = document.plain(root, ())
    for override in overrides:
        document.override(values, override)
    return _validated(values, document, file.parent, data)


def project_of(values: dict[str, Any], home: Path) -> Project:
    """From a caller's settings, with the checks and messages of a project file in `home`."""
    return cast(Project, _validated(values, _Document("the settings", Project), home, None))


def _validated(
    values: dict[str, Any], document: "_Document", home: Path, data: Path | None
) -> Project | Study:
    try:
        project = document.schema.model_validate(values, context={"folder": home})
    except ValidationError as error:
        raise InputError([*document.errors, *_explain(error.errors(), document)]) from None
    if document.errors:
        raise InputError(document.errors)

    folder = home / project.data.expanduser() if data is None else Path(data).expanduser()
    warehouse = home / project.warehouse.expanduser()
    suites = [
        suite.model_copy(update={"path": (home / suite.path).resolve()}) for suite in project.checks.suites
    ]
    checks = project.checks.model_copy(update={"suites": tuple(suites)})
    return project.model_copy(
        update={"data": folder.resolve(), "warehouse": warehouse.resolve(), "checks": checks}
    )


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
    _require_modest(root, source)
    return file, text, root


def _nodes(root: yaml.Node) -> Iterator[yaml.Node]:
    """Every key and value, as often as aliases repeat it."""
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, yaml.CollectionNode) and len(waiting) <= MOST_SETTINGS:
            waiting += chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value


def _require_modest(root: yaml.Node, source: str) -> None:
    """Aliases of aliases can make a few lines stand for billions of values."""
    if next(islice(_nodes(root), MOST_SETTINGS, None), None):
        problem = f"aliases are nested too deeply, or the file passes the limit of {MOST_SETTINGS:,} values."
        raise input_error("too_large", source, problem, "Use fewer aliases, or a lookup under `geography`.")


def _require_answers(root: yaml.Node, text: str, source: str) -> None:
    """Each error repeats the question, and the likely answers, from the comment above its line."""
    marks = (node for node in _nodes(root) if isinstance(node, yaml.ScalarNode) and not node.style)
    lines, errors = text.split("\n"), []
    for line in sorted({node.start_mark.line for node in marks if node.value == UNANSWERED}):
        above = [*takewhile(lambda each: each.startswith("#"), map(str.strip, reversed(lines[:line])))][::-1]
        asked = " ".join(each[2:] for each in above if not each.startswith("#   ")) or "this is not answered."
        answers = " or ".join(f"`{each[4:]}`" for each in above if each.startswith("#   "))
        remedy = f"Replace {UNANSWERED} with the answer" + (f", such as {answers}." if answers else ".")
        errors.append(Finding("error", "unanswered", f"{source}, line {line + 1}", asked, remedy))
    if errors:
        raise InputError(errors)


@dataclass(frozen=True)
class _Document:
    """The line of each key in a YAML file, and the faults met in walking it."""

    source: str
    schema: type[Project] | type[Study]
    lines: dict[Key, int] = field(default_factory=dict)
    errors: list[Finding] = field(default_factory=list)
    overridden: dict[Key, str] = field(default_factory=dict)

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
        if node is not None:
            _require_modest(node, place)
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
        for length in range(len(key), 0, -1):
            if key[:length] in self.overridden:
                return self.overridden[key[:length]]
        while key and key not in self.lines:
            key = key[:-1]
        return f"{self.source}, line {self.lines[key]}" if key else self.source

    def plain(self, node: yaml.Node, key: Key) -> Any:
        """Dictionaries, lists and text. The schema alone decides types, so `NO` and `001` stay as written."""
        if len(key) > _DEEPEST:
            raise input_error("bad_yaml", self.place(key), "the settings are nested too deeply.")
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
    misspelt = {
        (error["loc"][:-1], did_you_mean(str(error["loc"][-1]), _keys_of(document.schema, error["loc"][:-1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    findings = []
    for error in errors:
        key, kind = tuple(part for part in error["loc"] if part != "[key]"), error["type"]
        check, remedy = "bad_setting", ""
        if kind == "extra_forbidden":
            check, problem, remedy = "unknown_setting", "is not a setting.", _advice_on(document.schema, key)
        elif kind == "missing":
            if (key[:-1], did_you_mean(str(key[-1]), _keys_of(document.schema, key[:-1]))) in misspelt:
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
    if homes and not did_you_mean(name, choices):
        return f"It belongs under {' or '.join(homes)}; check its indentation."
    if key[-2:-1] == ("constants",):
        return did_you_mean(name, choices) or "`mrpop constants` lists them."
    return did_you_mean(name, choices) or f"The settings here are {listed(choices, len(choices))}."


def _keys_of(schema: type[BaseModel], section: Key) -> list[str]:
    """The keys that the schema allows in a section."""
    model: Any = schema
    for name in section:
        if get_origin(model) in (dict, tuple):
            model = get_args(model)[get_origin(model) is dict]
        else:
            model = _fields(model)[name].annotation if name in _fields(model) else None
        while get_origin(model) in (Annotated, Union, UnionType):
            model = get_args(model)[0]
    return list(_fields(model))


def _fields(model: Any) -> dict[Any, Any]:
    return model.model_fields if isinstance(model, type) and issubclass(model, BaseModel) else {}


def _dotted(key: Key) -> str:
    return ".".join(part for part in key if isinstance(part, str))
