"""The one exception that means "your input is wrong" rather than "we failed"."""

from collections.abc import Iterable

from portal.text import Text


class InputError(Exception):
    """`field` names the input at fault, `problems` lists details such as bad rows."""

    def __init__(self, message: Text, *, field: str | None = None, problems: Iterable[Text] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n".join(str(line) for line in [self.message, *self.problems])
