"""Messages that pure code can make, that can be stored, and that are worded when shown."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


def _in_english(template: str, values: Mapping[str, Any]) -> str:
    return template % values if values else template


_word: Callable[[str, Mapping[str, Any]], str] = _in_english


def use_wording(word: Callable[[str, Mapping[str, Any]], str]) -> None:
    global _word
    _word = word


@dataclass(frozen=True)
class Text:
    """An English template with `%(name)s` places, and the values that go into them."""

    template: str
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return _word(self.template, self.values) if self.template else ""

    def outline(self) -> "Text":
        """The wording without its values, for a reader who may know what happened but not to whom."""
        return Text(self.template, dict.fromkeys(self.values, "…"))

    def to_json(self) -> dict[str, Any]:
        return {"template": self.template, "values": {k: _stored(v) for k, v in self.values.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Text":
        values = {k: cls.from_json(v) if isinstance(v, dict) else v for k, v in data["values"].items()}
        return cls(data["template"], values)


def _stored(value: Any) -> Any:
    if isinstance(value, Text):
        return value.to_json()
    if isinstance(value, int) or (isinstance(value, float) and abs(value) < float("inf")):
        return value
    if hasattr(value, "item"):
        return _stored(value.item())
    # PostgreSQL's JSON cannot hold NUL, which a broken file can put into a message.
    return str(value).replace("\x00", "\ufffd")


def msg(template: str, /, **values: Any) -> Text:
    """Mark `template`, a literal, for translation."""
    return Text(template, values)
