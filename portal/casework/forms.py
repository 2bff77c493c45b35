from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils.html import escape, format_html
from django.utils.translation import gettext_lazy as _

from portal.casework.flow import Transition
from portal.casework.kinds import NewFile, kind_of
from portal.casework.models import Case, Wording
from portal.casework.operations import check_size
from portal.casework.queries import publishable_documents, ticked_documents
from portal.forms.merging import EditsStored
from portal.known_names import cited
from portal.pages import DateInput

LONGEST_TEXT = 20_000


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return [forms.FileField.clean(self, file) for file in data or []]


def _text(label: Any, *, required: bool, rows: int = 4) -> forms.CharField:
    widget = forms.Textarea({"rows": rows})
    return forms.CharField(label=label, required=required, max_length=LONGEST_TEXT, widget=widget)


class WithFiles(forms.Form):
    attachments = FilesField(label=_("Attach files"), required=False)
    confidential = forms.BooleanField(
        label=_("These files are confidential: never publish them"), required=False
    )

    def new_files(self) -> list[NewFile]:
        values = [*self.cleaned_data.get("attachments", []), *self.cleaned_data.values()]
        uploads = [value for value in values if isinstance(value, UploadedFile)]
        for file in uploads:
            check_size(str(file.name), file.size or 0)
        confidential = self.cleaned_data.get("confidential", False)
        return [NewFile(str(file.name), file.read(), confidential) for file in uploads]


class DraftForm(EditsStored, WithFiles):
    not_stored = ("confidential", "remove")

    note = _text(_("Cover note"), required=False)
    remove = forms.TypedMultipleChoiceField(
        label=_("Remove attachments"), coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )
    field_order = ["note"]

    def __init__(self, *args: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["note"].initial = case.note
        field: Any = self.fields["remove"]
        field.choices = list(case.draft_documents.values_list("pk", "name"))
        if not field.choices:
            del self.fields["remove"]


class CommentForm(WithFiles):
    text = _text(_("Comment"), required=True, rows=3)
    internal = forms.BooleanField(label=_("Only my own side may see this"), required=False)
    field_order = ["text", "internal"]


class PapersField(forms.ModelMultipleChoiceField):
    """The papers that may go public. None is ticked until ERO ticks it."""

    def __init__(self, case: Case) -> None:
        super().__init__(
            publishable_documents(case).prefetch_related("versions", "entries"),
            label=_("Papers that anyone may download"),
            help_text=_("Read each paper before you tick it. Confidential papers are not offered."),
            initial=list(ticked_documents(case)),
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )

    def label_from_instance(self, document: Any) -> str:
        numbers = ", ".join(str(version.number) for version in document.versions.all())
        origins = [_("Version %(number)s") % {"number": numbers}] if numbers else []
        origins += [str(entry.label) for entry in document.entries.all()]
        link = format_html('<a href="{}">{}</a>', document.get_absolute_url(), document.name)
        return format_html("{} ({})", link, ", ".join(origins))


class PapersForm(EditsStored, forms.Form):
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["seen"].initial = case.revision
        self.fields["papers"] = PapersField(case)


class WordingForm(EditsStored, forms.ModelForm):
    class Meta:
        model = Wording
        fields = ["authority", "preamble", "appeal_notice", "signatories"]
        widgets = dict.fromkeys(fields[1:], forms.Textarea({"rows": 4}))


class Fingerprint(forms.HiddenInput):
    """Sends back the fingerprint of what its page shows, also when a refused form is shown again."""

    def __init__(self, digest: str) -> None:
        super().__init__()
        self.digest = digest

    def format_value(self, value: Any) -> str:
        return self.digest


class StepForm(WithFiles):
    seen = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *args: Any, case: Case, step: Transition, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["seen"].initial = case.revision
        # The fields that the kind of case adds.
        self.kind_fields = kind_of(case).form(case, step)
        asked = dict(self.kind_fields)
        if step.decides or step.needs_reasons:
            asked["reasons"] = _text(_("Reasons"), required=True, rows=6)
        elif not step.freezes:
            asked["reasons"] = _text(_("Remarks"), required=False)
        if step.asks_papers and kind_of(case).may_publish_papers:
            asked["papers"] = PapersField(case)
        if step.decides:
            asked["meeting_date"] = forms.DateField(
                label=_("Date of the Board's meeting"),
                help_text=_("Leave it empty for today."),
                required=False,
                widget=DateInput,
            )
            asked["decision_number"] = forms.CharField(
                label=_("Number of the decision"),
                help_text=_("Leave it empty for the next one."),
                required=False,
                max_length=50,
            )
            basis = kind_of(case).legal_basis(case)
            usual_basis = cited(_(basis)) if basis else "–"
            asked["legal_basis"] = forms.CharField(
                label=_("Legal basis"),
                help_text=escape(_("Leave it empty for: %(basis)s") % {"basis": usual_basis}),
                required=False,
                max_length=300,
            )
        if step.asks_due:
            asked["due"] = forms.DateField(label=_("Next deadline"), required=False, widget=DateInput)
        self.fields = asked | self.fields
        if step.freezes:
            # The draft has its own attachments.
            del self.fields["attachments"], self.fields["confidential"]

    def remember_figures(self, digest: str) -> None:
        """Tie an approval to the figures that its page shows."""
        self.fields["figures_seen"] = forms.CharField(required=False, widget=Fingerprint(digest))

    def ask_about_figures(self, can_take_new: bool) -> None:
        """Add the questions for an approval whose inputs have changed since the filing."""
        asked: dict[str, forms.Field] = {}
        if can_take_new:
            asked["take_new_figures"] = forms.BooleanField(
                label=_("Approve the figures that today's inputs give"), required=False
            )
        asked["why_figures_kept"] = _text(_("Reasons for keeping the filed figures"), required=False, rows=3)
        self.fields = asked | self.fields

    def own_data(self) -> dict[str, Any]:
        """The answers in the kind's own fields. A file is given by its name, and a row by its id."""
        data = {}
        for name in self.kind_fields:
            value = self.cleaned_data[name]
            data[name] = value.name if isinstance(value, UploadedFile) else getattr(value, "pk", value)
        return data

    # Names of 0.1.0
    own = property(lambda self: self.kind_fields)
