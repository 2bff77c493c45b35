"""A filed version, as a result that goes through the gate. Its kind of case answers for it."""

import hashlib
from collections.abc import Iterable
from typing import Any

from portal.accounts.models import Role
from portal.calculations.calc import Finding
from portal.casework.contents import as_json
from portal.casework.flow import Side
from portal.casework.kinds import all_kinds, kind_of
from portal.casework.models import Case, Version
from portal.errors import InputError
from portal.safeguards.kinds import ResultKind, register
from portal.safeguards.queries import changes_under
from portal.safeguards.review import Comparison, Difference, Overview
from portal.safeguards.sources import Reliance
from portal.text import Text, msg

LATE = "late-filing"


@register
class Filing(ResultKind[Version]):
    name = "filing"
    model = Version
    owner = Role.ERO

    def title(self, result: Version) -> Text:
        return result.case.title

    def url(self, result: Version) -> str:
        return result.case.get_absolute_url()

    def rests_on(self, result: Version) -> Iterable[Reliance]:
        return kind_of(result.case).rests_on(result.case, result.snapshot)

    def findings(self, result: Version) -> Iterable[Finding]:
        findings = list(kind_of(result.case).checks_today(result.case, result))
        # Lateness is a fact of the day of filing, which today's data cannot change.
        on_time = [finding for finding in findings if finding.code != LATE]
        return on_time + [finding for finding in result.findings if finding.code == LATE]

    def overview(self, result: Version) -> Overview:
        return kind_of(result.case).overview(result.case, result.snapshot)

    def may_still_pass(self, result: Version) -> bool:
        return result.case.waits_for == Side.ERO and result == result.case.latest_version

    def is_released(self, result: Version) -> bool:
        # A frozen version is no draft: it is never calculated again.
        return True

    def in_force(self) -> Iterable[Version]:
        approving = {
            step.name for kind in all_kinds().values() for step in kind.transitions if kind.approves(step)
        }
        approved = Version.objects.filter(entries__action__in=approving).select_related("case")
        latest = approved.order_by("case_id", "-number").distinct("case_id")
        return [version for version in latest if kind_of(version.case).is_in_force(version.case)]

    def difference(self, result: Version) -> Difference:
        return kind_of(result.case).difference(result.case, result)


@register
class OwnRuling(ResultKind[Case]):
    """A case in which ERO sets figures without a filing. It is decided on today's data, so is never stale."""

    name = "ruling"
    model = Case
    owner = Role.ERO

    def title(self, result: Case) -> Text:
        return result.title

    def rests_on(self, result: Case) -> Iterable[Reliance]:
        return []

    def findings(self, result: Case) -> Iterable[Finding]:
        return kind_of(result).checks(result, kind_of(result).snapshot(result))

    def overview(self, result: Case) -> Overview:
        return kind_of(result).overview(result, kind_of(result).snapshot(result))

    def may_still_pass(self, result: Case) -> bool:
        return result.is_open


def changes_awaiting_decision(case: Case) -> list[Text]:
    """What has changed under the version that ERO is still to decide."""
    version = case.latest_version if case.waits_for == Side.ERO else None
    return changes_under(version) if version else []


def figures_digest(comparisons: Iterable[Comparison | None]) -> str:
    """A fingerprint of the figures that an approval's page shows beyond the filed ones."""
    figures = [
        (movement.before, movement.now)
        for comparison in comparisons
        if comparison
        for movement in comparison.movements
    ]
    return hashlib.sha256(repr(figures).encode()).hexdigest()


def unfiled_figures(case: Case) -> list[Comparison | None]:
    """What ERO approves on today's inputs, and so may move while the page is open."""
    version = case.latest_version
    if version is None:
        return list(kind_of(case).overview(case, kind_of(case).snapshot(case)).comparisons)
    if changes_under(version):
        return [kind_of(case).new_figures(case, version)]
    return []


def refuse_unseen_figures(case: Case, figures_seen: str) -> str:
    """Stop an approval whose figures have moved since its page was opened. Returns today's fingerprint."""
    digest = figures_digest(unfiled_figures(case))
    if figures_seen and figures_seen != digest:
        raise InputError(
            msg("The figures have changed since you opened this page. Check them, and send it again.")
        )
    return digest


def choice_of_figures(version: Version, take_new_figures: bool, why_kept: str) -> dict[str, Any]:
    """What an approval records of changed inputs. It must take the new figures or explain the old."""
    changes = changes_under(version)
    why_kept = why_kept.strip()
    if not changes:
        # On appeal, the new figures that the first approval took still hold.
        earlier = version.entries.filter(new_snapshot__isnull=False).last()
        return {"takes_new_figures": True, "new_snapshot": earlier.new_snapshot} if earlier else {}
    if take_new_figures and kind_of(version.case).new_figures(version.case, version) is None:
        raise InputError(msg("New figures need a new version. Return the case for correction."))
    if take_new_figures and why_kept:
        raise InputError(msg("Either take the new figures or keep the filed ones."), field="why_figures_kept")
    if not take_new_figures and not why_kept:
        raise InputError(
            msg(
                "The inputs have changed since the filing. Take the new figures, or say why you keep the old."
            ),
            field="why_figures_kept",
            problems=changes,
        )
    if not take_new_figures:
        return {"takes_new_figures": False, "why_figures_kept": why_kept}
    today = kind_of(version.case).snapshot_today(version.case, version)
    return {"takes_new_figures": True, "why_figures_kept": "", "new_snapshot": as_json(today)}
