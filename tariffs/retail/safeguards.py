"""What a retail application rests on, and a price list on its way to the public."""

from collections.abc import Iterable
from datetime import date

from portal.accounts.models import Role
from portal.calculations.calc import Finding
from portal.casework.kinds import Snapshot
from portal.safeguards.kinds import ResultKind, register
from portal.safeguards.review import Overview
from portal.safeguards.sources import InputVersion, ParameterValues, Reliance, Scope, Source
from portal.text import Text, msg
from tariffs.consumers.queries import approved_models
from tariffs.retail.calc.schedules import read_tariffs, year_later
from tariffs.retail.models import Impact, PriceList
from tariffs.retail.queries.applications import LIMITS, allowed_revenue
from tariffs.retail.queries.approved import approved_before
from tariffs.retail.queries.changes import large_changes, price_comparison
from tariffs.revenue.calc.book import euros


class AllowedRevenue(Source):
    """The supplier's revenue for the tariff year, in whole euros."""

    name = "allowed-revenue"

    def version(self, scope: Scope) -> int | None:
        allowed = allowed_revenue(scope.first_day)
        return round(1000 * allowed.mar_keur) if allowed else None

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        revenue_eur = self.version(scope)
        if revenue_eur is None:
            yield msg("The allowed revenue of this tariff year is not known yet.")
        elif since is None or abs(revenue_eur - since) > 1:
            yield msg("The allowed revenue is now €%(amount)s.", amount=euros(revenue_eur / 1000))


class TypeConsumers(Source):
    """The approved type consumers of some tariff groups."""

    name = "type-consumers"
    changed = msg("The approved type consumers have changed.")

    def __init__(self, groups: Iterable[int]) -> None:
        self.groups = set(groups)

    def version(self, scope: Scope) -> list[int]:
        return sorted(model.pk for model in approved_models() if model.tariff_group in self.groups)


class EarlierTariffs(Source):
    """How many tariffs were approved for days before the new prices. They are only ever added."""

    name = "earlier-tariffs"
    changed = msg("Other tariffs have been approved for the time before these prices.")

    def version(self, scope: Scope) -> int:
        return len(approved_before(scope.first_day))


def application_reliances(snapshot: Snapshot, is_approved: bool) -> list[Reliance]:
    """What an application rests on. Its snapshot holds every value used, so it needs no versions."""
    given = snapshot["inputs"]
    starts = date.fromisoformat(given["starts"])
    scope = Scope(starts, year_later(starts))
    revenue = Reliance(AllowedRevenue(), round(given["allowed_revenue_eur"]), scope)
    if is_approved:
        # The other inputs served the checks. No approved price depends on them.
        return [revenue]
    impact = Impact.objects.get(pk=snapshot["impact"])
    groups = (dated.group for dated in read_tariffs(given["tariffs"]))
    limits = {parameter.key: float(given[name]) for name, parameter in LIMITS.items()}
    return [
        revenue,
        Reliance(TypeConsumers(groups), sorted(kind["model"] for kind in impact.types), scope),
        Reliance(EarlierTariffs(), len(impact.inputs["history"]), scope),
        Reliance(ParameterValues(list(LIMITS.values())), limits, scope),
    ]


@register
class PriceListKind(ResultKind[PriceList]):
    """A list that ERO publishes as decided outside the site. Its prices are typed, so it is never stale."""

    name = "price-list"
    model = PriceList
    owner = Role.ERO
    always_needs_second_person = True

    def title(self, result: PriceList) -> Text:
        return msg("Price list “%(name)s”", name=result.name)

    def rests_on(self, result: PriceList) -> Iterable[Reliance]:
        return []

    def findings(self, result: PriceList) -> Iterable[Finding]:
        return large_changes(result.tariffs)

    def overview(self, result: PriceList) -> Overview:
        return Overview([price_comparison(result.tariffs)])
