"""Words a form that was kept for later as its own page does, in the reader's language."""

import copy
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import lxml.html
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, QueryDict
from django.urls import resolve
from django.utils.translation import gettext as _

from portal.errors import InputError


class TypedValue(NamedTuple):
    label: str
    value: str


def _page_at(request: HttpRequest, url: str) -> Any:
    """The page's HTML as this user would get it now. None if it no longer opens."""
    parts = urlsplit(url)
    page_request = copy.copy(request)
    page_request.path = page_request.path_info = parts.path
    page_request.GET = QueryDict(parts.query)
    try:
        route = page_request.resolver_match = resolve(parts.path)
        response = route.func(page_request, *route.args, **route.kwargs)
    except (Http404, PermissionDenied, InputError):
        return None
    is_page = not response.streaming and response.get("Content-Type", "").startswith("text/html")
    if response.status_code != 200 or not is_page or not hasattr(route.func, "roles"):
        return None
    return lxml.html.fromstring(response.text)


def _text_of(elements: list[Any]) -> str:
    return " ".join(elements[0].text_content().split()).rstrip("*: ") if elements else ""


def _label_of(control: Any) -> str:
    labels = control.xpath("//label[@for=$id] | ancestor::label", id=control.get("id", ""))
    return _text_of(labels) or control.get("aria-label", "")


def _worded(controls: list[Any], name: str, value: str) -> TypedValue:
    """`controls` are the page's elements of that name: one, or one for each choice."""
    control = next((control for control in controls if control.get("value") == value), controls[0])
    label = _label_of(control) or name
    if control.tag == "select":
        return TypedValue(label, _text_of(control.xpath(".//option[@value=$value]", value=value)) or value)
    if control.get("type") not in ("checkbox", "radio"):
        return TypedValue(label, value)
    question = _text_of(control.xpath("ancestor::fieldset[1]/legend"))
    if question and len(controls) > 1:
        return TypedValue(question, label)
    return TypedValue(label, _("Yes"))


def typed_values(request: HttpRequest, page_url: str, fields: list[list[str]]) -> list[TypedValue]:
    """What a person typed or chose. A field that the page no longer has keeps its bare name."""
    page = _page_at(request, page_url)
    controls_by_name: dict[str, list[Any]] = {}
    for control in [] if page is None else page.xpath("//main//*[@name]"):
        controls_by_name.setdefault(control.get("name"), []).append(control)
    typed = []
    for name, value in fields:
        controls = controls_by_name.get(name)
        if not controls:
            typed.append(TypedValue(name.replace("_", " "), value))
        elif controls[0].get("type") != "hidden" and controls[0].tag != "button":
            typed.append(_worded(controls, name, value))
    return typed
