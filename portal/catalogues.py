"""Keeps the translation catalogues in step with the source. `scripts/translations` runs this.

It needs Babel, which only a development install has. Strings are named as in a compiled catalogue: a
context stands before `CONTEXT_MARK`, and `PLURAL_MARK` parts the singular from the plural forms.
"""

import ast
import io
import re
import sys
from collections.abc import Collection, Sequence
from contextlib import redirect_stderr
from pathlib import Path

from babel.messages.catalog import Catalog, Message
from babel.messages.extract import DEFAULT_KEYWORDS, extract
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po
from django.utils.translation.template import templatize

from portal.text import PLURAL_MARK
from portal.version import PACKAGES

ROOT = Path(__file__).resolve().parent.parent
LOCALES = ("sq", "sr_Latn")
MARKERS = {"_", "gettext", "gettext_lazy", "gettext_noop", "msg"}
CONTEXT_MARKERS = {"pgettext", "pgettext_lazy"}
PLURAL_MARKERS = {"ngettext", "ngettext_lazy", "counted"}
# For each marking function, which of its arguments Babel takes as context, singular and plural.
KEYWORDS = {
    **dict.fromkeys(MARKERS, DEFAULT_KEYWORDS["gettext"]),
    **dict.fromkeys(CONTEXT_MARKERS, DEFAULT_KEYWORDS["pgettext"]),
    **dict.fromkeys(PLURAL_MARKERS, DEFAULT_KEYWORDS["ngettext"]),
    "npgettext": DEFAULT_KEYWORDS["npgettext"],
}
CONTEXT_MARK = "\x04"
HEADER = "# Ngarkesa. These translations are model-made, and await a native speaker."
# Stored messages are found by their English text, so a released string outlives the code that wrote it.
RELEASED = "released"


class UndatedCatalog(Catalog):
    """A catalogue without dates in its header, so that its files change only with its strings."""

    @property  # type: ignore[misc]
    def mime_headers(self) -> list[tuple[str, str]]:
        kept = ("Language", "Plural-Forms", "Content-Type")
        return [(name, value) for name, value in super().mime_headers if name in kept]


def _joined(forms: str | Sequence[str] | None) -> str:
    if isinstance(forms, str):
        return forms
    return PLURAL_MARK.join(forms or ())


def _forms(joined: str) -> str | tuple[str, ...]:
    if PLURAL_MARK in joined:
        return tuple(joined.split(PLURAL_MARK))
    return joined


def _key(context: str | None, text: str | Sequence[str]) -> str:
    """A string's name in this module and in a compiled catalogue."""
    if context:
        return context + CONTEXT_MARK + _joined(text)
    return _joined(text)


def _as_python(path: Path) -> str:
    """A file's marking calls as Python, which is all that Babel reads."""
    source = path.read_text()
    if path.suffix == ".py":
        # Before Python 3.12, Babel does not look into the places of an f-string.
        places = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FormattedValue)]
        return "\n".join([source, *map(ast.unparse, places)])
    # Django blanks out the rest of a template, but leaves indents that Python would refuse.
    return "\n".join(line.strip() for line in templatize(source).splitlines())


def _marked_in(path: Path) -> list[str]:
    source = io.BytesIO(_as_python(path).encode())
    # Babel warns of each f-string among a message's values. ruff finds those that are the message itself.
    with redirect_stderr(io.StringIO()):
        return [_key(context, text) for _line, text, _notes, context in extract("python", source, KEYWORDS)]


def marked_strings() -> dict[str, str]:
    """Each string that the source marks for translation, with the first file that has it."""
    modules = [path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]
    templates = sorted(path for path in (ROOT / "templates").rglob("*") if path.is_file())
    first_files: dict[str, str] = {}
    for path in modules + templates:
        for key in _marked_in(path):
            first_files.setdefault(key, str(path.relative_to(ROOT)))
    return first_files


def po_path(locale: str) -> Path:
    return ROOT / "portal" / "locale" / locale / "LC_MESSAGES" / "django.po"


def _entries(locale: str) -> dict[str, Message]:
    if not po_path(locale).exists():
        return {}
    with po_path(locale).open("rb") as file:
        return {_key(entry.context, entry.id): entry for entry in read_po(file) if entry.id}


def translations(locale: str) -> dict[str, str]:
    """The strings that are translated, in all of their plural forms."""
    written = {key: _joined(entry.string) for key, entry in _entries(locale).items()}
    return {key: forms for key, forms in written.items() if all(forms.split(PLURAL_MARK))}


def released_strings(locale: str) -> list[str]:
    """The strings of every release. They stay in the catalogue when the source no longer has them."""
    return sorted(key for key, entry in _entries(locale).items() if RELEASED in entry.flags)


def files_of(
    locale: str, marked: dict[str, str], known: dict[str, str], released: Collection[str] | None = None
) -> tuple[bytes, bytes]:
    """The contents of a locale's .po and .mo files."""
    if released is None:
        released = released_strings(locale)
    released = set(released)
    retired = sorted(released - marked.keys())

    catalog = UndatedCatalog(locale, project="Ngarkesa", header_comment=HEADER, fuzzy=False)
    for key in [*marked, *retired]:
        context, _, text = key.rpartition(CONTEXT_MARK)
        entry = catalog.add(_forms(text), _forms(known.get(key, "")) or None, context=context or None)
        if key in marked:
            entry.locations.append((marked[key], 0))
        if key in released:
            entry.flags.add(RELEASED)

    po = io.BytesIO()
    write_po(po, catalog, width=0, include_lineno=False)
    mo = io.BytesIO()
    write_mo(mo, catalog)
    return po.getvalue(), mo.getvalue()


def update(*, is_release: bool = False) -> int:
    """Write the catalogues, and return how many strings lack a translation.

    At a release, every string of the source is marked to stay for good.
    """
    marked = marked_strings()
    lacking_in_all = 0
    for locale in LOCALES:
        known = translations(locale)
        released = released_strings(locale)
        if is_release:
            released += marked
        po, mo = files_of(locale, marked, known, released)
        path = po_path(locale)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(po)
        path.with_suffix(".mo").write_bytes(mo)

        lacking = len(marked.keys() - known.keys())
        print(f"{path.relative_to(ROOT)}: {len(marked)} strings, {lacking} untranslated")
        lacking_in_all += lacking
    return lacking_in_all


# Names of 0.1.0
LITERAL = r"""u?('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
TEMPLATE_CALL = re.compile(rf"\b(?:(?:gettext|_)\(|pgettext\({LITERAL}, ){LITERAL}\)")

if __name__ == "__main__":
    sys.exit(bool(update(is_release="--release" in sys.argv)))
