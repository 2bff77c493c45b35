"""The pages that change a scenario."""

from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import get_format
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.accounts.access import UserRequest, allow
from portal.accounts.models import Role
from portal.downloads import table_response
from portal.errors import InputError
from portal.pages import ReasonForm, bound, form_page
from portal.text import msg
from portal.uploads.operations import import_at_once
from portal.uploads.pages import upload_form_page
from tariffs.revenue import forms, operations, queries, sources, uploads
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Sector, identity
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.upload_kinds import KINDS
from tariffs.revenue.views.opened import Opened
from tariffs.revenue.views.reading import model_users

TEMPLATES = {"inputs": uploads.inputs_template, "assets": uploads.assets_template}


def _say_how_many_changed(request: UserRequest, count: int) -> None:
    messages.success(request, _("Figures changed: %(count)s") % {"count": count})


def _source_names(sector: Sector) -> str:
    return "\r\n".join(row.name for row in sector.purchases)


@allow(Role.ERO)
def new(request: UserRequest) -> HttpResponse:
    initial: dict[str, Any] = {"first_year": queries.tariff_year(timezone.localdate()) + 1}
    if last := queries.scenarios_for(request.user).filter(is_reference=True).first():
        sector = queries.typed_inputs(last)
        initial = {name: getattr(sector, name) for name in operations.KEPT_OPTIONS}
        initial |= {"first_year": last.last_year + 1, "sources": _source_names(sector)}
    return form_page(
        request,
        bound(request, forms.ScenarioForm, initial=initial),
        lambda form: operations.create(request.user, **form.settings()),
        title=_("New scenario"),
        intro=_("The first scenario of a period is its reference, from which licensees work."),
        back_url=reverse("revenue:scenarios"),
    )


@allow(Role.ERO)
def licences(request: UserRequest) -> HttpResponse:
    def save(form: forms.LicencesForm) -> str:
        operations.set_licences(request.user, form.cleaned_data)
        return reverse("revenue:scenarios")

    intro = _("Each organisation sees only the activities that it holds.")
    form = bound(request, forms.LicencesForm)
    return form_page(
        request,
        form,
        save,
        title=_("Licences"),
        intro=intro,
        done=_("Saved."),
        back_url=reverse("revenue:scenarios"),
    )


@model_users
def copy(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    return form_page(
        request,
        bound(
            request, forms.CopyForm, initial={"name": _("Copy of %(name)s") % {"name": opened.scenario.name}}
        ),
        lambda form: operations.copy(request.user, opened.scenario, form.cleaned_data["name"]),
        title=_("Copy the scenario"),
        submit=_("Copy"),
        back_url=opened.url("scenario"),
    )


@model_users
def settings(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    opened.require_editing()
    initial = dict(opened.sector) | vars(opened.scenario) | {"sources": _source_names(opened.sector)}
    form = bound(request, forms.ScenarioSettingsForm, initial=initial)
    if opened.scenario.base_id:
        form.fields = {name: form.fields[name] for name in ("name", "is_archived")}
    if opened.scenario.is_reference:
        del form.fields["is_archived"]

    def save(form: forms.ScenarioSettingsForm) -> str:
        operations.configure(request.user, opened.scenario, **form.settings())
        return opened.url("scenario")

    return form_page(
        request, form, save, title=_("Settings"), done=_("Saved."), back_url=opened.url("scenario")
    )


@model_users
@require_POST
def recalculate(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    opened.require_editing()
    operations.recalculate(request.user, opened.scenario)
    messages.success(request, _("The scenario now rests on today's inputs."))
    return redirect(opened.scenario)


@model_users
def delete(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    opened.require_editing()

    def save(_form: Form) -> str:
        operations.delete(request.user, opened.scenario)
        return reverse("revenue:scenarios")

    return form_page(
        request,
        bound(request, Form),
        save,
        title=_("Delete “%(name)s”") % {"name": opened.scenario},
        intro=queries.what_rests_on(opened.scenario) or _("Nothing rests on it. Deleting cannot be undone."),
        submit=_("Delete"),
        done=_("The scenario is deleted."),
        back_url=opened.url("scenario"),
    )


@allow(Role.ERO)
def promote(request: UserRequest, pk: int) -> HttpResponse:
    opened = Opened(request, pk)
    opened.require_editing()
    return form_page(
        request,
        bound(request, ReasonForm),
        lambda form: operations.promote(request.user, opened.scenario, form.cleaned_data["reason"]),
        title=_("Make “%(name)s” the reference") % {"name": opened.scenario},
        intro=_(
            "Licensees will work from these inputs. If cases rest on the present reference, it takes these "
            "inputs and keeps what was decided. Open applications are told of the change."
        ),
        submit=_("Make it the reference"),
        done=_("Saved."),
        back_url=opened.url("scenario"),
    )


@model_users
def inputs(request: UserRequest, pk: int, part: str) -> HttpResponse:
    opened = Opened(request, pk, part)
    opened.require_editing()
    lines = uploads.input_rows(opened.book, part)
    keys = [key for line in lines.values() for key in line.values()]
    form = bound(request, forms.GridForm, sector=opened.sector, book=opened.book, keys=keys)
    problems = {key: text for key, text in opened.book.problems().items() if key.part == part}

    is_untouched = not any(
        entry.source != "parameter" for entry in opened.sector.only([part]).entries.values()
    )

    def problem_of(key: Key) -> Any:
        """An empty grid has no faults yet, and a value that carries on is missing only in its first year."""
        follows_a_gap = (
            key.year and opened.sector.carries_forward and key._replace(year=key.year - 1) in problems
        )
        return None if form.is_bound or is_untouched or follows_a_gap else problems.get(key)

    def box(key: Key | None) -> dict[str, Any] | None:
        if key is None:
            return None
        if opened.book.at(part, key.year).is_decided() and key.year:
            return {"decided": opened.figure(key)}
        field = form[str(key)]
        entry = opened.sector.entry(key)
        value_in_use = opened.book.value(*key)
        stored_text = "" if field.initial is None else forms.plain(field.initial)
        mark = get_format("DECIMAL_SEPARATOR")
        return {
            "field": field,
            "value": (field.data or "") if form.is_bound else stored_text.replace(".", mark),
            "shown": form.data.get(f"shown:{key}", stored_text),
            "placeholder": ""
            if stored_text or value_in_use is None
            else f"{value_in_use:g}".replace(".", mark),
            "problem": problem_of(key),
            "invented": entry and entry.invented,
        }

    def save(form: forms.GridForm) -> str:
        count = operations.set_entries(
            request.user, opened.scenario, form.changes(), form.cleaned_data["reason"]
        )
        _say_how_many_changed(request, count)
        is_complete = all(key.part != part for key in Opened(request, pk).book.problems())
        return opened.url("part" if is_complete else "inputs", part)

    rows = []
    for name, key_of_year in lines.items():
        years = opened.years if term_of(name).yearly else [None]
        rows.append(opened.row(part, name) | {"boxes": [box(key_of_year.get(year)) for year in years]})
    # Faults in figures that have no box here, such as an asset's.
    elsewhere = [
        (opened.book.place(key), problem, opened.figure(key))
        for key, problem in problems.items()
        if key not in keys and not is_untouched
    ]
    context = opened.context(rows=rows, elsewhere=elsewhere, fetches=part in sources.ALLOWANCES)
    return form_page(request, form, save, title=_("Enter inputs"), template="revenue/inputs.html", **context)


@model_users
@require_POST
def fetch(request: UserRequest, pk: int, part: str) -> HttpResponse:
    opened = Opened(request, pk, part)
    opened.require_editing()
    entries, notes = sources.fetch(opened.sector, part)
    for note in notes:
        messages.info(request, str(note))
    _say_how_many_changed(
        request, operations.set_entries(request.user, opened.scenario, entries, _("Taken from its source."))
    )
    return redirect(opened.url("inputs", part))


@model_users
def asset(request: UserRequest, pk: int, part: str, key: str) -> HttpResponse:
    opened = Opened(request, pk, part)
    opened.require_editing()
    typed = queries.without_input_values(opened.sector)
    stored = next((dict(asset) for asset in typed.only([part]).assets if asset.key == key), {})
    if part not in opened.activities or not (stored or key == "new"):
        raise Http404
    value = typed.entry(Key(part, f"asset_value_keur.{key}"))
    years = typed.entry(Key(part, f"asset_years.{key}"))
    initial = stored | {"value_keur": value and value.value, "years": years and years.value}
    form = bound(request, forms.AssetForm, initial=initial)
    if not stored:
        del form.fields["remove"], form.fields["taken_back"]

    def edit(sector: Sector) -> Sector:
        data = form.cleaned_data
        if data.get("remove"):
            return sector.without_asset(key)
        others = [identity(other.part, other.name) for other in sector.assets if other.key != key]
        if identity(part, data["name"]) in others:
            raise InputError(msg("%(name)s is given twice.", name=data["name"]), field="name")
        details = dict(stored or {"key": operations.new_asset_key(), "part": part})
        details |= {name: data[name] for name in Asset.model_fields if name in data}
        if details.get("taken_back") and data["service_date"]:
            details["leaves"] = sector.year_of(data["service_date"]) + 1
        elif stored.get("taken_back") or details.get("taken_back"):
            details |= {"leaves": None, "taken_back": False}
        return operations.with_asset(sector, Asset(**details), data["value_keur"], data["years"])

    def save(form: forms.AssetForm) -> str:
        operations.change(request.user, opened.scenario, edit, form.cleaned_data["reason"])
        return opened.url("part", part) + "#assets"

    title = stored.get("name") or _("Add an asset or project")
    return form_page(request, form, save, title=title, done=_("Saved."), back_url=opened.url("part", part))


@model_users
def upload(request: UserRequest, pk: int, table: str) -> HttpResponse:
    opened = Opened(request, pk)
    if table not in KINDS:
        raise Http404
    opened.require_editing()
    if "template" in request.GET and table == "workbook":
        return redirect(opened.url("workbook"))
    if "template" in request.GET:
        return table_response(
            "xlsx", table, [TEMPLATES[table](queries.typed_inputs(opened.scenario), opened.editable)]
        )

    def at_once(form: forms.ScenarioUploadForm) -> str:
        before = queries.typed_inputs(opened.scenario)
        options = {"scenario": pk, "reason": form.cleaned_data["reason"]}
        imported = import_at_once(request.user, KINDS[table], form.cleaned_data["file"], options)
        for note in [*imported.effect.warnings, *imported.effect.notes]:
            messages.info(request, str(note))
        _say_how_many_changed(request, len(before.differences(queries.typed_inputs(opened.scenario))))
        return opened.url("scenario")

    if table == "inputs":
        title = _("Upload inputs")
        intro = _("The template holds today's inputs. An empty cell changes nothing.")
    elif table == "workbook":
        title = _("Upload the workbook")
        intro = _(
            "Only the cells that you edited since the download are taken. An emptied cell empties the input."
        )
    else:
        title = _("Upload assets")
        intro = _("A row replaces the asset of the same part and name, or adds one.")
    links = {"template_url": f"{request.path}?template", "back_url": opened.url("scenario")}
    form = bound(request, forms.ScenarioUploadForm)
    if table == "workbook":
        form.fields["file"].help_text = "XLSX"
    # Asked for now, since the preview's page has no place for it.
    form.fields["reason"].required = "preview" in request.POST and bool(opened.scenario.case_id)
    return upload_form_page(
        request, form, KINDS[table], at_once, options={"scenario": pk}, title=title, intro=intro, **links
    )
