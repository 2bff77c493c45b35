"""What anyone may see. Values reach these pages only through `shown_to_public`."""

from typing import Any

import numpy as np
from django import forms
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.dates import MONTHS
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clp.profiles import charts, queries
from clp.profiles.calc.tables import ProfileOnYear
from clp.profiles.comparing import (
    UNITS,
    Comparison,
    listed_entries,
    usual_groups,
    version_change,
    visible_entries,
)
from clp.profiles.lists import PublicationList
from clp.profiles.models import Frame, Publication, Published
from clp.profiles.published_tables import PublishedTable
from clp.profiles.queries.publications import why_passed
from clp.profiles.queries.shown import shown_to_public
from clp.profiles.views.viewer import selection, viewer
from portal.calendar.calc import DAY_TYPE_LABELS, WORKING
from portal.charts import COLOURS
from portal.downloads import file_response
from portal.lists.pages import list_page
from portal.pages import chosen

JANUARY = 0
JULY = 6


def publication_or_404(number: int | None) -> Publication:
    """The latest, unless a number is given."""
    if number:
        return get_object_or_404(Publication.objects.defer("manifest"), number=number)
    if not (latest := queries.latest_publication()):
        raise Http404
    return latest


def _sketch(entry: Published) -> list[str]:
    """SVG points of the working day in January and July, in a box of 230 by 60."""
    days_kwh = entry.values.kwh[[JANUARY, JULY], WORKING]
    top_kwh = np.nan_to_num(days_kwh).max() or 1
    return [
        " ".join(f"{hour * 10},{58 - 54 * kwh / top_kwh:.1f}" for hour, kwh in enumerate(day_kwh))
        for day_kwh in days_kwh
        if not np.isnan(day_kwh).any()
    ]


def _sections(entries: list[Published]) -> list[tuple[str, list]]:
    """The cards of a version's page, under their headings."""
    characteristic = []
    metered = []
    prosumers = []
    for entry in entries:
        card = (entry, _sketch(entry))
        if entry.profile.is_of_prosumers:
            prosumers.append(card)
        elif entry.profile.group.is_clp:
            characteristic.append(card)
        else:
            metered.append(card)
    return [
        (_("Characteristic profiles, for customers without an interval meter"), characteristic),
        (_("Customers with an interval meter"), metered),
        (_("Small customers who also generate"), prosumers),
    ]


def _substitutes(publication: Publication) -> list[tuple[str, str]]:
    """The name of each group that is settled on another's profile, and that other's."""
    if not publication.substitutes:
        return []
    frame = Frame.objects.defer("data").get(pk=publication.build.frame_id)
    labels = {code: group.label for code, group in frame.groups.items()}
    return [(labels.get(code, code), labels[other]) for code, other in publication.substitutes.items()]


def index(request: HttpRequest, number: int | None = None) -> HttpResponse:
    latest = queries.latest_publication()
    publication = publication_or_404(number) if number else latest
    context: dict[str, Any] = {"publication": publication, "latest": latest}
    if publication:
        context["sections"] = _sections(list(queries.entries_of(publication, with_values=True)))
        context["substitutes"] = _substitutes(publication)
    return render(request, "profiles/index.html", context)


def _compare_url(publication: Publication, entry: Published) -> str:
    """This group beside the most common ones."""
    codes = list(dict.fromkeys([entry.profile.code, *usual_groups(publication)]))
    return reverse("profiles:compare-groups", query={"version": publication.number, "groups": codes})


def profile(request: HttpRequest, code: str) -> HttpResponse:
    choice = selection(request)
    publication = publication_or_404(choice["version"])
    entries = queries.entries_of(publication, with_values=True)
    entry = get_object_or_404(entries, profile__code=choice["group"] or code)
    context: dict[str, Any] = {
        "profile": entry.profile,
        "entry": entry,
        "why_passed": why_passed(entry.profile),
        "publication": publication,
        "latest": queries.latest_publication(),
        "others": [other.profile for other in listed_entries(publication)],
        "compare_url": _compare_url(publication, entry),
        "download_url": reverse(
            "profiles:download", query={"version": publication.number, "group": entry.profile.code}
        ),
    }
    for on_year in shown_to_public([entry], choice["year"]):
        context |= viewer(entry.profile, on_year, choice)
        context["api_url"] = reverse(f"api:profile-{context['table']}", args=[entry.profile.code])
    return render(request, "profiles/profile.html", context)


def download(request: HttpRequest) -> HttpResponse:
    choice = selection(request)
    publication = publication_or_404(choice["version"])
    codes = [choice["group"]] if choice["group"] else request.GET.getlist("groups")
    table = PublishedTable(publication.number, codes, choice["table"], choice["year"])
    return table.response(request, request.GET.get("format", "csv"))


def versions(request: HttpRequest) -> HttpResponse:
    return list_page(request, PublicationList(request.user, request.GET), "profiles/versions.html")


def manifest(request: HttpRequest, number: int) -> HttpResponse:
    publication = get_object_or_404(Publication, number=number)
    return JsonResponse({"version": number, **publication.manifest}, json_dumps_params={"indent": 2})


class Pair(forms.Form):
    old = forms.IntegerField(min_value=1, required=False)
    new = forms.IntegerField(min_value=1, required=False)
    group = forms.SlugField(required=False)


def _public_profiles(publication: Publication) -> tuple[dict[str, ProfileOnYear], dict[str, str]]:
    """The profiles that a version shows, and their groups' names, both by code."""
    entries = list(queries.entries_of(publication, with_values=True))
    profiles = {profile.group: profile for profile in shown_to_public(entries)}
    return profiles, {entry.profile.code: entry.profile.group.label for entry in entries}


def compare(request: HttpRequest) -> HttpResponse:
    choice = chosen(request, Pair)
    new = publication_or_404(choice["new"])
    old = publication_or_404(choice["old"] or max(new.number - 1, 1))
    old_profiles, old_labels = _public_profiles(old)
    new_profiles, new_labels = _public_profiles(new)
    labels = old_labels | new_labels
    rows = [
        version_change(code, labels[code], old_profiles.get(code), new_profiles.get(code))
        for code in new_profiles | old_profiles
    ]

    code = choice["group"] or next(iter(new_profiles), "")
    named_profiles = [
        (_("Version %(number)s") % {"number": publication.number}, profiles[code])
        for publication, profiles in ((old, old_profiles), (new, new_profiles))
        if code in profiles
    ]
    chart = None
    if named_profiles:
        chart = charts.comparison(_("Working days of %(group)s") % {"group": labels[code]}, named_profiles)
    context = {
        "old": old,
        "new": new,
        "rows": rows,
        "group": code,
        "chart": chart,
        "numbers": Publication.objects.values_list("number", flat=True),
    }
    return render(request, "profiles/compare.html", context)


class VersionChoice(forms.Form):
    version = forms.IntegerField(min_value=1, required=False, widget=forms.HiddenInput)


class GroupChoice(VersionChoice):
    """What the address of a comparison of groups may choose."""

    month = forms.TypedChoiceField(label=gettext_lazy("Month"), choices=MONTHS.items(), coerce=int)
    day_type = forms.ChoiceField(label=gettext_lazy("Day type"), choices=DAY_TYPE_LABELS.items())
    unit = forms.ChoiceField(label=gettext_lazy("Unit"), choices=UNITS.items())
    groups = forms.MultipleChoiceField(
        label=gettext_lazy("Groups"), required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, query: QueryDict, publication: Publication) -> None:
        super().__init__(
            {
                "version": query.get("version"),
                "month": query.get("month") or timezone.localdate().month,
                "day_type": query.get("day_type") or "working",
                "unit": query.get("unit") or "share",
                "groups": query.getlist("groups") or usual_groups(publication),
            }
        )
        groups: Any = self.fields["groups"]
        groups.choices = [
            (entry.profile.code, entry.profile.group.label) for entry in visible_entries(publication)
        ]

    def clean_groups(self) -> list[str]:
        if len(set(self.cleaned_data["groups"])) > len(COLOURS):
            raise forms.ValidationError(_("Choose at most %(count)s groups.") % {"count": len(COLOURS)})
        return self.cleaned_data["groups"]


def compare_groups(request: HttpRequest) -> HttpResponse:
    publication = publication_or_404(chosen(request, VersionChoice)["version"])
    form = GroupChoice(request.GET, publication)
    context = {
        "title": _("Compare groups"),
        "form": form,
        "publication": publication,
        "latest": queries.latest_publication(),
    }
    if not form.is_valid():
        return render(request, "profiles/compare_groups.html", context, status=400)
    choice = form.cleaned_data
    context["comparison"] = Comparison.of(
        publication, choice["groups"], choice["month"], choice["day_type"], choice["unit"]
    )
    context["download_url"] = reverse(
        "profiles:download", query={"version": publication.number, "groups": choice["groups"]}
    )
    return render(request, "profiles/compare_groups.html", context)


# Names of 0.1.0
def published_file(
    publication: Publication, code: str | None, table: str, year: int | None, file_format: str
) -> HttpResponse:
    file = PublishedTable(publication.number, [code] if code else [], table, year).file(file_format)
    return file_response(file.content, file.name, file.content_type)
