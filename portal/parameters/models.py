from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import models
from django.utils.module_loading import autodiscover_modules
from django.utils.translation import gettext_lazy as _

from portal.stamps import StampedByUser
from portal.text import Text

_declared: dict[str, "Parameter"] = {}


@dataclass(frozen=True)
class Parameter:
    """A regulatory number, declared in an app's `parameters.py`. `default` holds from `since`."""

    key: str
    label: Text
    unit: Text | str
    article: Text | str
    default: Decimal | int | None
    minimum: Decimal | int
    maximum: Decimal | int
    whole: bool = False
    since: date = date(2000, 1, 1)

    def __post_init__(self) -> None:
        _declared[self.key] = self


def declared_parameters() -> dict[str, Parameter]:
    """Every app's parameters, by key."""
    autodiscover_modules("parameters")
    return _declared


class ParameterValue(StampedByUser):
    """A value that ERO has set. Rows are only added, and the latest row for a date counts."""

    key = models.CharField(max_length=100, db_index=True)
    valid_from = models.DateField(_("valid from"))
    value = models.DecimalField(_("value"), max_digits=20, decimal_places=8)
    reason = models.TextField(_("reason"), max_length=2000)

    class Meta:
        ordering = ["-valid_from", "-pk"]
