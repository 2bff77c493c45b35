import re
from email.utils import getaddresses
from typing import Any, NamedTuple

from django import forms
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from portal.accounts import kosovo
from portal.accounts.models import Organisation, User
from portal.accounts.queries import duties_begin
from portal.pages import ALREADY_EXISTS, DateInput

MOST_INVITATIONS = 50


class SetupForm(forms.ModelForm):
    """The first administrator's own account."""

    new_password = forms.CharField(
        label=_("Password"),
        help_text=_("At least 10 characters."),
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )

    class Meta:
        model = User
        error_messages = {"email": ALREADY_EXISTS}
        fields = ["email", "name"]


class UserForm(forms.ModelForm):
    """An account's details. It takes no password: only the user chooses one, through an invitation."""

    class Meta:
        model = User
        error_messages = {"email": ALREADY_EXISTS}
        fields = ["email", "name", "role", "organisation", "is_active"]


class OrganisationForm(forms.ModelForm):
    class Meta:
        model = Organisation
        error_messages = {"code": ALREADY_EXISTS}
        fields = ["name", "code", "kind", "eic"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Stored files, results and users' roles rest on these two.
        for name in ("code", "kind"):
            self.fields[name].disabled = bool(self.instance.pk)


class TokenForm(forms.Form):
    days = forms.IntegerField(label=_("Valid for (days)"), min_value=1, max_value=730, initial=365)


class Person(NamedTuple):
    name: str
    email: str


class PeopleField(forms.Field):
    """Email addresses as people paste them: with or without names, between commas or on their own lines."""

    widget = forms.Textarea({"rows": 2, "spellcheck": "false", "autocapitalize": "none"})

    def to_python(self, value: Any) -> list[Person]:
        people: dict[str, Person] = {}
        # A comma inside a quoted name does not end the entry.
        for entry in re.findall(r'(?:"[^"\n]*"|[^,;\n])+', value or ""):
            for person in self._people_in(entry.strip()):
                people.setdefault(person.email, person)
        return list(people.values())

    def _people_in(self, entry: str) -> list[Person]:
        if "<" in entry:
            return [Person(name, email.lower() or entry) for name, email in getaddresses([entry])]
        return [Person("", email.lower()) for email in entry.split()]

    def validate(self, value: list[Person]) -> None:
        super().validate(value)
        if len(value) > MOST_INVITATIONS:
            raise ValidationError(_("Invite at most %(count)s people at once.") % {"count": MOST_INVITATIONS})
        faults = [fault for person in value if (fault := self._fault_of(person))]
        if faults:
            raise ValidationError(faults)

    def _fault_of(self, person: Person) -> str:
        try:
            User(email=person.email, name=person.name).clean_fields(exclude=["password", "role"])
            # This refuses a NUL character, which the database cannot store.
            forms.CharField(required=False).clean(person.name)
        except ValidationError:
            return _("“%(text)s” is not an email address.") % {"text": person.email}
        if User.objects.filter(email=person.email).exists():
            return _("%(email)s already has an account.") % {"email": person.email}
        return ""


def _accounts(people: list[Person], organisation: Organisation) -> list[User]:
    role = organisation.kind
    return [
        User(email=person.email, name=person.name, role=role, organisation=organisation) for person in people
    ]


class InvitationsForm(forms.Form):
    """Several people of one organisation, whose kind gives them their role."""

    organisation = forms.ModelChoiceField(Organisation.objects.all(), label=_("Organisation"))
    emails = PeopleField(
        label=_("Email addresses"), help_text=_("Put each on its own line, or separate them with commas.")
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["emails"].widget.attrs["rows"] = 6

    def new_users(self) -> list[User]:
        return _accounts(self.cleaned_data["emails"], self.cleaned_data["organisation"])


class OfferRow(NamedTuple):
    """An organisation on the set-up form. `tick` is None if the site already has it."""

    organisation: Organisation
    tick: forms.BoundField | None
    emails: forms.BoundField


class SiteForm(forms.Form):
    """Day one: the start date, Kosovo's usual organisations, and the people to invite at each."""

    start_day = forms.DateField(
        label=_("Start date"),
        help_text=_("Ngarkesa watches the deadlines from this day on. Earlier ones are never shown as late."),
        widget=DateInput,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # An upgraded site has no start date, and need not be given one.
        self.initial["start_day"] = duties_begin()
        self.fields["start_day"].required = duties_begin() is not None

        stored = list(Organisation.objects.all())
        self.offers: dict[str, Organisation] = {}
        for usual in kosovo.USUAL_ORGANISATIONS:
            organisation = kosovo.stored_or_new(usual, stored)
            self.offers[usual.code] = organisation
            if not organisation.pk:
                self.fields[f"add_{usual.code}"] = forms.BooleanField(
                    label=organisation.name, required=False, initial=usual.is_ticked
                )
            label = _("People to invite at %(organisation)s") % {"organisation": organisation.name}
            self.fields[f"emails_{usual.code}"] = PeopleField(label=label, required=False)

    def rows(self) -> list[OfferRow]:
        rows = []
        for code, organisation in self.offers.items():
            tick = None if organisation.pk else self[f"add_{code}"]
            rows.append(OfferRow(organisation, tick, self[f"emails_{code}"]))
        return rows

    def _people_at(self, code: str) -> list[Person]:
        return self.cleaned_data.get(f"emails_{code}", [])

    def clean(self) -> None:
        invited = set()
        for code, organisation in self.offers.items():
            people = self._people_at(code)
            if people and not organisation.pk and not self.cleaned_data.get(f"add_{code}"):
                message = _("Tick %(organisation)s to invite its people.") % {"organisation": organisation}
                self.add_error(f"emails_{code}", message)
            for person in people:
                if person.email in invited:
                    message = _("%(email)s can belong to one organisation only.") % {"email": person.email}
                    self.add_error(f"emails_{code}", message)
                invited.add(person.email)

    def new_organisations(self) -> list[Organisation]:
        return [offer for code, offer in self.offers.items() if self.cleaned_data.get(f"add_{code}")]

    def new_users(self) -> list[User]:
        users = []
        for code, organisation in self.offers.items():
            users += _accounts(self._people_at(code), organisation)
        return users
