"""What anyone may see. Values reach these pages only through `shown_to_public`."""

from typing import Any

import numpy as np
from django import forms
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from clp.profiles import charts, queries
from clp.profiles.calc.tables import sheet
from clp.profiles.calc.years import expand
from clp.profiles.lists import PublicationList
from clp.profiles.models import Publication, Published
from clp.profiles.queries.publications import why_passed
from clp.profiles.queries.shown import about, shown_to_public
from clp.profiles.views.viewer import selection, viewer
from portal.downloads import table_response
from portal.lists.pages import list_page
from portal.pages import chosen


def publication_or_404(number: int | None) -> Publication:
    """The latest, unless a number is given."""
    if number:
        return get_object_or_404(Publication.objects.defer("manifest"), number=number)
    if not (latest := queries.latest_publication()):
        raise Http404
    return latest


def _sketch(entry: Published) -> list[str]:
    """SVG points of the working day in January and July."""
    days = entry.values.kwh[[0, 6], 0]
    top = np.nan_to_num(days).max() or 1
    return [
        " ".join(f"{hour * 10},{58 - 54 * kwh / top:.1f}" for hour, kwh in enumerate(day))
        for day in days
        if not np.isnan(day).any()
    ]


def index(request: HttpRequest, number: int | None = None) -> HttpResponse:
    latest = queries.latest_publication()
    publication = publication_or_404(number) if number else latest
    entries = list(queries.entries_of(publication, with_values=True)) if publication else []
    characteristic, metered, prosumers = sections = [
        _("Characteristic profiles, for customers without an interval meter"),
        _("Customers with an interval meter"),
        _("Small customers who also generate"),
    ]
    cards: dict[str, list] = {title: [] for title in sections}
    for entry in entries:
        title = characteristic if entry.profile.group.is_clp else metered
        cards[prosumers if entry.profile.is_of_prosumers else title].append((entry, _sketch(entry)))
    context = {"publication": publication, "latest": latest, "sections": list(cards.items())}
    return render(request, "profiles/index.html", context)


def profile(request: HttpRequest, code: str) -> HttpResponse:
    choice = selection(request)
    publication = publication_or_404(choice["version"])
    entry = get_object_or_404(
        queries.entries_of(publication, with_values=True), profile__code=choice["group"] or code
    )
    context: dict[str, Any] = {
        "profile": entry.profile,
        "entry": entry,
        "why_passed": why_passed(entry.profile),
        "publication": publication,
        "latest": queries.latest_publication(),
        "others": [other.profile for other in queries.entries_of(publication)],
        "download_url": reverse(
            "profiles:download", query={"version": publication.number, "group": entry.profile.code}
        ),
    }
    for shown in shown_to_public([entry], choice["year"]):
        context |= viewer(entry.profile, shown, choice)
        context["api_url"] = reverse(f"api:profile-{context['table']}", args=[entry.profile.code])
    return render(request, "profiles/profile.html", context)


def published_file(
    publication: Publication, code: str | None, table: str, year: int | None, file_format: str
) -> HttpResponse:
    entries = queries.entries_of(publication, with_values=True)
    listed = [get_object_or_404(entries, profile__code=code)] if code else list(entries)
    details = about(
        listed[0].profile.build if code else publication.build,
        version=publication.number,
        in_force_from=publication.in_force_from,
        remark=listed[0].remark if code else publication.remark,
        why_passed=why_passed(listed[0].profile) if code else publication.why_passed,
        withheld=" ".join(
            f"{entry.profile.code}: {why}"
            for entry in listed
            if (why := entry.why_withheld or entry.why_partly_withheld)
        ),
    )
    stem = "-".join(str(part) for part in (code or "profiles", table, year, f"v{publication.number}") if part)
    return table_response(file_format, stem, [sheet(table, shown_to_public(listed, year))], details)


def download(request: HttpRequest) -> HttpResponse:
    choice = selection(request)
    publication = publication_or_404(choice["version"])
    return published_file(
        publication, choice["group"], choice["table"], choice["year"], request.GET.get("format", "csv")
    )


def versions(request: HttpRequest) -> HttpResponse:
    return list_page(request, PublicationList(request.user, request.GET), "profiles/versions.html")


def manifest(request: HttpRequest, number: int) -> HttpResponse:
    publication = get_object_or_404(Publication, number=number)
    return JsonResponse({"version": number, **publication.manifest}, json_dumps_params={"indent": 2})


class Pair(forms.Form):
    old = forms.IntegerField(min_value=1, required=False)
    new = forms.IntegerField(min_value=1, required=False)
    group = forms.SlugField(required=False)


def compare(request: HttpRequest) -> HttpResponse:
    choice = chosen(request, Pair)
    new = publication_or_404(choice["new"])
    old = publication_or_404(choice["old"] or max(new.number - 1, 1))
    before, after = (
        {shown.group: shown for shown in shown_to_public(list(queries.entries_of(version, with_values=True)))}
        for version in (old, new)
    )
    rows = []
    for code in after | before:
        # Both on one calendar, so that only the profiles differ.
        hours = (after.get(code) or before[code]).cycle_hours
        a, b = (
            expand(side[code].values.kwh, hours) if code in side else np.full(len(hours), np.nan)
            for side in (before, after)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            rows.append(
                (code, a.sum(), b.sum(), b.sum() / a.sum() - 1, np.abs(b / b.sum() - a / a.sum()).sum() / 2)
            )
    code = choice["group"] or next(iter(after), "")
    named = [
        (_("Version %(number)s") % {"number": v.number}, side[code])
        for v, side in ((old, before), (new, after))
        if code in side
    ]
    context = {
        "old": old,
        "new": new,
        "rows": rows,
        "group": code,
        "chart": charts.comparison(_("Working days of %(group)s") % {"group": code}, named)
        if named
        else None,
        "numbers": Publication.objects.values_list("number", flat=True),
    }
    return render(request, "profiles/compare.html", context)
