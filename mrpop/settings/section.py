"""What every part of the project file is made from."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, WithJsonSchema


def plain_text(text: str) -> str:
    """Text with single spaces and composed accents, so that names which look alike are alike."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


Text = Annotated[str, AfterValidator(plain_text)]
_LABEL_SCHEMA = {"type": ["string", "number", "boolean"]}

Label = Annotated[
    Text,
    BeforeValidator(lambda label: str(label) if isinstance(label, int) else label),
    WithJsonSchema(_LABEL_SCHEMA),
]
"""A label in a table. It stays text even where it looks like a number."""
Labels = Annotated[
    tuple[Label, ...],
    BeforeValidator(lambda labels: [labels] if isinstance(labels, str | int) else labels),
    WithJsonSchema({"anyOf": [_LABEL_SCHEMA, {"type": "array", "items": _LABEL_SCHEMA}]}),
]
RegionNames = Labels


class Section(BaseModel):
    """A part of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)
