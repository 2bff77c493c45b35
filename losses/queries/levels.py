"""The approved level in force in a year. All of it is public."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet

from losses.calc.normative import split_pct
from losses.models import Approval
from portal.accounts.models import Organisation
from portal.memo import once_a_page
from portal.text import Text, msg


@dataclass(frozen=True)
class ApprovedLevel:
    """The level that holds in one year.

    `pct` is of all energy received from outside, own use and commercial losses included.
    """

    year: int
    approval: Approval

    @property
    def pct(self) -> Decimal:
        return self.approval.pct_in(self.year)

    @property
    def share(self) -> Decimal:
        return self.pct / 100

    @property
    def by_level_pct(self) -> dict[str, Decimal]:
        """Each voltage level's part. A later year's level is split as the first year's is."""
        first_year_pct = dict(self.approval.levels)
        if self.pct == self.approval.total_pct:
            return first_year_pct
        return split_pct(self.pct, {voltage: float(pct) for voltage, pct in first_year_pct.items()})

    @property
    def is_provisional(self) -> bool:
        """The approval has run out, and its last value carries on."""
        return self.year > self.approval.last_year

    @property
    def url(self) -> str:
        return self.approval.get_absolute_url()

    @property
    def source(self) -> Text:
        if self.is_provisional:
            return msg("Approved losses for %(years)s, carried on provisionally", years=self.approval.years)
        return msg("Approved losses for %(years)s", years=self.approval.years)


def approvals() -> QuerySet[Approval]:
    """Every approval, newest first."""
    return Approval.objects.select_related("organisation", "entry__case")


def by_company(newest_first: Iterable[Approval]) -> dict[Organisation, list[Approval]]:
    """Each company's approvals, with the companies in order of name."""
    grouped: dict[Organisation, list[Approval]] = {}
    for approval in newest_first:
        grouped.setdefault(approval.organisation, []).append(approval)
    return {company: grouped[company] for company in sorted(grouped, key=str)}


def level_among(newest_first: Sequence[Approval], year: int) -> ApprovedLevel | None:
    """The level that one company's approvals give for a year, or None if none has started."""
    started = [approval for approval in newest_first if approval.first_year <= year]
    if not started:
        return None
    # Of those that reach the year, or else come closest to it, max() takes the first: the newest.
    return ApprovedLevel(year, max(started, key=lambda approval: min(approval.last_year, year)))


def _approvals_of(organisation: Organisation) -> list[Approval]:
    """Newest first."""
    every = once_a_page("loss approvals", lambda: list(approvals()))
    return [approval for approval in every if approval.organisation_id == organisation.pk]


def approved_levels(
    organisation: Organisation, years: Iterable[int], as_of: int | None = None
) -> dict[int, ApprovedLevel | None]:
    """The level of each year. `as_of` is the number of the last approval that counts."""
    counted = [approval for approval in _approvals_of(organisation) if as_of is None or approval.pk <= as_of]
    return {year: level_among(counted, year) for year in years}


def latest_approval_id(before: datetime | None = None) -> int:
    """The number of the newest approval, or 0 if there is none. It serves as the version of all levels."""
    counted = Approval.objects.filter(entry__at__lte=before) if before else Approval.objects.all()
    return once_a_page(("latest loss approval", before), counted.values_list("pk", flat=True).first) or 0


def levels_changed(organisation: Organisation, years: Iterable[int], since: int) -> list[ApprovedLevel]:
    """The levels in force that differ from those in force when `since` was the newest approval."""
    newest_first = _approvals_of(organisation)
    earlier = [approval for approval in newest_first if approval.pk <= since]
    changed = []
    for year in years:
        level = level_among(newest_first, year)
        before = level_among(earlier, year)
        if level and (not before or before.pct != level.pct):
            changed.append(level)
    return changed


def approved_level(organisation: Organisation, year: int) -> ApprovedLevel | None:
    """A company's level in one year, or None if ERO has approved none by then."""
    return approved_levels(organisation, [year])[year]
