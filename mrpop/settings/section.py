"""What every part of the project file is made from."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict


def plain_text(text: str) -> str:
    """Text with single spaces and composed accents, so that names which look alike are alike."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


Text = Annotated[str, AfterValidator(plain_text)]
RegionNames = Annotated[
    tuple[Text, ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
]


class Section(BaseModel):
    """A part of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)
