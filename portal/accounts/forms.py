from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation, User


class SetupForm(forms.ModelForm):
    new_password = forms.CharField(
        label=_("Password"),
        help_text=_("At least 10 characters."),
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )

    class Meta:
        model = User
        fields = ["email", "name"]


class UserForm(forms.ModelForm):
    """It takes no password: only the user chooses one, through an invitation."""

    class Meta:
        model = User
        fields = ["email", "name", "role", "organisation", "is_active"]


class OrganisationForm(forms.ModelForm):
    class Meta:
        model = Organisation
        fields = ["name", "code", "kind", "eic"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Stored files, results and users' roles rest on these two.
        self.fields["code"].disabled = self.fields["kind"].disabled = bool(self.instance.pk)


class TokenForm(forms.Form):
    days = forms.IntegerField(label=_("Valid for (days)"), min_value=1, max_value=730, initial=365)
