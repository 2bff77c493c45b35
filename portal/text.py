"""Messages that pure code can make, that can be stored, and that are worded when shown."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from portal.places import number_in

# What gettext puts between the singular and the plural of a message.
PLURAL_MARK = "\x00"


def _in_english(template: str, values: Mapping[str, Any]) -> str:
    singular, _, plural = template.partition(PLURAL_MARK)
    template = plural if plural and values["count"] != 1 else singular
    if not values:
        return template
    return template % {place: number_in(template, place, value) or value for place, value in values.items()}


_word: Callable[[str, Mapping[str, Any]], str] = _in_english


def use_wording(word: Callable[[str, Mapping[str, Any]], str]) -> None:
    global _word
    _word = word


@dataclass(frozen=True)
class Text:
    """An English template with `%(name)s` places, and the values that go into them."""

    template: str
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)
    # The template for a `count` other than one, if it differs.
    plural: str = ""

    def __str__(self) -> str:
        if self.plural:
            return _word(self.template + PLURAL_MARK + self.plural, self.values)
        return _word(self.template, self.values) if self.template else ""

    def outline(self) -> "Text":
        """The wording without its values, for a reader who may know what happened but not to whom."""
        return Text(self.template, dict.fromkeys(self.values, "…"), self.plural)

    def to_json(self) -> dict[str, Any]:
        values = {name: _stored(value) for name, value in self.values.items()}
        if self.plural:
            return {"template": self.template, "values": values, "plural": self.plural}
        return {"template": self.template, "values": values}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Text":
        values = {k: cls.from_json(v) if isinstance(v, dict) else v for k, v in data["values"].items()}
        return cls(data["template"], values, data.get("plural", ""))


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


def counted(singular: str, plural: str, /, count: int, **values: Any) -> Text:
    """Like `msg`, for wording that depends on `count`. Both literals name it as `%(count)s`."""
    return Text(singular, {"count": int(count), **values}, plural)
