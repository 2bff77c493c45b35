"""Keeps the translation catalogues in step with the source. `scripts/translations` runs this."""

import ast
import io
import re
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from babel.messages.catalog import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po
from django.utils.translation.template import templatize

from portal.version import PACKAGES

ROOT = Path(__file__).resolve().parent.parent
LOCALES = ("sq", "sr_Latn")
MARKERS = {"_", "gettext", "gettext_lazy", "gettext_noop", "msg"}
CONTEXT_MARKERS = {"pgettext", "pgettext_lazy"}
# What gettext puts between a context and its text.
CONTEXT_MARK = "\x04"
HEADER = "# Ngarkesa. These translations are model-made, and await a native speaker."
# Stored messages are found by their English text, so a released string outlives the code that wrote it.
RELEASED = "released"
LITERAL = r"""u?('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
TEMPLATE_CALL = re.compile(rf"\b(?:(?:gettext|_)\(|pgettext\({LITERAL}, ){LITERAL}\)")


def _key(context: str | None, text: str) -> str:
    """A string's name in this module and in a compiled catalogue."""
    return f"{context}{CONTEXT_MARK}{text}" if context else text


def _in_python(source: str) -> Iterator[str]:
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call) and node.args]
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        name = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
        match [arg.value if isinstance(arg, ast.Constant) else None for arg in call.args]:
            case [str(text), *_] if name in MARKERS:
                yield text
            case [str(context), str(text)] if name in CONTEXT_MARKERS:
                yield _key(context, text)


def _in_template(source: str) -> Iterator[str]:
    for context, text in TEMPLATE_CALL.findall(templatize(source)):
        yield _key(context and ast.literal_eval(context), ast.literal_eval(text))


def marked_strings() -> dict[str, str]:
    """Each string, with the first file that has it."""
    found: dict[str, str] = {}
    paths = [path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]
    for path in [*paths, *sorted(path for path in (ROOT / "templates").rglob("*") if path.is_file())]:
        for text in (_in_python if path.suffix == ".py" else _in_template)(path.read_text()):
            if text:
                found.setdefault(text, str(path.relative_to(ROOT)))
    return found


def po_path(locale: str) -> Path:
    return ROOT / "portal" / "locale" / locale / "LC_MESSAGES" / "django.po"


def _entries(locale: str) -> dict[str, Message]:
    if not po_path(locale).exists():
        return {}
    with po_path(locale).open("rb") as file:
        return {_key(entry.context, str(entry.id)): entry for entry in read_po(file) if entry.id}


def translations(locale: str) -> dict[str, str]:
    return {key: str(entry.string) for key, entry in _entries(locale).items() if entry.string}


def released_strings(locale: str) -> list[str]:
    """The strings of every release. They stay in the catalogue when the source no longer has them."""
    return sorted(key for key, entry in _entries(locale).items() if RELEASED in entry.flags)


def files_of(
    locale: str, marked: dict[str, str], known: dict[str, str], released: Collection[str] | None = None
) -> tuple[bytes, bytes]:
    """The .po and .mo files. They carry no dates, so they change only with their strings."""
    catalog = Catalog(locale, project="Ngarkesa", header_comment=HEADER, fuzzy=False)
    released = set(released_strings(locale) if released is None else released)
    for key in [*marked, *sorted(released - marked.keys())]:
        context, _, text = key.rpartition(CONTEXT_MARK)
        catalog.add(
            text,
            known.get(key, ""),
            locations=[(marked[key], 0)] if key in marked else [],
            flags=[RELEASED] if key in released else [],
            context=context or None,
        )
    kept = ("Language", "Plural-Forms", "Content-Type")
    headers = [(name, value) for name, value in catalog.mime_headers if name in kept]
    catalog.__class__ = type("Undated", (Catalog,), {"mime_headers": headers})
    po, mo = io.BytesIO(), io.BytesIO()
    write_po(po, catalog, width=0, include_lineno=False)
    write_mo(mo, catalog)
    return po.getvalue(), mo.getvalue()


def update(*, is_release: bool = False) -> int:
    """Write the catalogues, and return how many strings lack a translation.

    At a release, every string of the source is marked to stay for good.
    """
    marked, lacking = marked_strings(), 0
    for locale in LOCALES:
        known = translations(locale)
        released = released_strings(locale) + (list(marked) if is_release else [])
        po, mo = files_of(locale, marked, known, released)
        po_path(locale).parent.mkdir(parents=True, exist_ok=True)
        po_path(locale).write_bytes(po)
        po_path(locale).with_suffix(".mo").write_bytes(mo)
        lacking += (count := len(marked.keys() - known.keys()))
        print(f"{po_path(locale).relative_to(ROOT)}: {len(marked)} strings, {count} untranslated")
    return lacking


if __name__ == "__main__":
    sys.exit(bool(update(is_release="--release" in sys.argv)))
