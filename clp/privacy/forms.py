from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _


class FindForm(forms.Form):
    name = forms.CharField(label=_("Metering point or customer's email"), max_length=254)


class EraseForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"), max_length=200, help_text=_("Such as the request's number. Name no person.")
    )
    typed = forms.CharField(label=_("Type the code or email to confirm"))
    even_if_in_use = forms.BooleanField(label=_("Erase it although it is still in use"), required=False)

    def __init__(self, *args: Any, name: str, in_use: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        self.name = name
        if not in_use:
            del self.fields["even_if_in_use"]

    def clean_typed(self) -> str:
        if self.cleaned_data["typed"] != self.name:
            raise forms.ValidationError(_("This is not what stands at the top of the page."))
        return self.name
