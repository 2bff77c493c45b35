from django import forms
from django.http import Http404, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.accounts.access import STAFF, UserRequest, allow
from portal.accounts.models import Role
from portal.formats.fields import model_field
from portal.lists.pages import list_page
from portal.pages import DateInput, bound, form_page
from portal.parameters import operations, queries
from portal.parameters.lists import ParameterChangeList
from portal.parameters.models import Parameter, ParameterValue, declared_parameters
from portal.templatetags.portal import figure


class ValueForm(forms.ModelForm):
    class Meta:
        model = ParameterValue
        formfield_callback = model_field
        fields = ["value", "valid_from", "reason"]
        widgets = {"valid_from": DateInput, "reason": forms.Textarea({"rows": 3})}


@allow(*STAFF)
def parameters(request: UserRequest) -> HttpResponse:
    declared = sorted(declared_parameters().values(), key=lambda parameter: parameter.key)
    values = queries.values_on(declared, timezone.localdate())
    rows = [(parameter, values[parameter.key]) for parameter in declared]
    changes = ParameterChangeList(request.user, request.GET)
    return list_page(request, changes, "parameters/parameters.html", {"rows": rows})


def _value_hint(parameter: Parameter) -> str:
    """Today's value with its unit, or the unit alone if there is no value yet."""
    value = queries.values_on([parameter], timezone.localdate())[parameter.key]
    if value is None:
        return str(parameter.unit)
    return _("In force: %(value)s") % {"value": f"{figure(value)} {parameter.unit}"}


@allow(Role.ERO)
def change(request: UserRequest, key: str) -> HttpResponse:
    if not (parameter := declared_parameters().get(key)):
        raise Http404
    back_url = reverse("parameters:parameters")

    def save(form: ValueForm) -> str:
        operations.set_value(request.user, parameter, **form.cleaned_data)
        return back_url

    form = bound(request, ValueForm, initial={"valid_from": timezone.localdate()})
    form.fields["value"].help_text = _value_hint(parameter)
    intro = _("Results already stored keep the value that they were made with.")
    done = _("The value is set.")
    return form_page(request, form, save, title=parameter.label, intro=intro, done=done, back_url=back_url)
