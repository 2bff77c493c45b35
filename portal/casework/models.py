from datetime import date
from functools import cached_property
from typing import Any, ClassVar

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Organisation
from portal.calculations.calc import Finding
from portal.casework import registry
from portal.casework.flow import State
from portal.casework.paper import as_on_paper
from portal.db import MessageField
from portal.stamps import StampedByUser
from portal.text import Text


class DocumentManager(models.Manager["Document"]):
    def get_queryset(self) -> models.QuerySet["Document"]:
        return super().get_queryset().defer("content")


class Document(models.Model):
    """An attached or generated file. It lives in the database, so that it commits with its step."""

    case = models.ForeignKey("Case", models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    content = models.BinaryField()
    size_bytes = models.PositiveIntegerField()
    sha256 = models.CharField(max_length=64)
    confidential = models.BooleanField()
    generated = models.BooleanField()

    personal_columns = ("name",)

    objects: ClassVar[DocumentManager] = DocumentManager()

    class Meta:
        ordering = ["-generated", "pk"]

    def get_absolute_url(self) -> str:
        return reverse("casework:document", args=[self.pk])


class Case(models.Model):
    """One matter between an organisation and ERO, from its draft to its decision.

    `key` names the subject, in its kind's terms. `data`, `note` and `draft_documents` are the draft.
    """

    kind = models.CharField(max_length=50)
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    key = models.CharField(max_length=100, blank=True)
    title = MessageField()
    state = models.CharField(max_length=50)
    waits_for = models.CharField(max_length=10, blank=True)
    due = models.DateField(null=True)
    # The only side that sees the case, until it first reaches the other.
    private_to = models.CharField(max_length=10, blank=True)
    # Counts changes, so that a step taken on a stale page can be refused.
    revision = models.PositiveIntegerField(default=0)
    data = models.JSONField(default=dict)
    note = models.TextField(blank=True)
    draft_documents = models.ManyToManyField(Document, related_name="drafts")
    opened_at = models.DateTimeField()
    changed_at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["kind", "key"])]

    def __str__(self) -> str:
        return str(self.title)

    def get_absolute_url(self) -> str:
        return reverse("casework:case", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"{timezone.localdate(self.opened_at).year}-{self.pk:04d}"

    @property
    def definition(self) -> Any:
        """Its `CaseKind`, for templates. Code calls `kinds.kind_of`, whose result has a type."""
        return registry.named(self.kind)

    @property
    def current(self) -> State:
        """The state that it is in."""
        return self.definition.state(self.state)

    @property
    def is_open(self) -> bool:
        return bool(self.waits_for)

    @property
    def is_overdue(self) -> bool:
        return self.due is not None and self.due < timezone.localdate()

    @property
    def has_approval(self) -> bool:
        kind = self.definition
        approving = [step.name for step in kind.transitions if kind.approves(step)]
        return self.entries.filter(action__in=approving).exists()

    @property
    def latest_version(self) -> "Version | None":
        return self.versions.last()


class Version(models.Model):
    """What was submitted. It never changes."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    snapshot = models.JSONField()
    note = models.TextField(blank=True)
    stored_findings = models.JSONField()
    documents = models.ManyToManyField(Document, related_name="versions")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    submitted_at = models.DateTimeField()
    due = models.DateField(null=True)
    code_version = models.CharField(max_length=50)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["case", "number"], name="one_version_a_number")]

    @cached_property
    def findings(self) -> list[Finding]:
        return [Finding.from_json(finding) for finding in self.stored_findings]

    @property
    def day(self) -> date:
        return timezone.localdate(self.submitted_at)

    @property
    def is_late(self) -> bool:
        return self.due is not None and self.day > self.due


class Entry(models.Model):
    """A line of the timeline: the opening, a step or a comment. It never changes."""

    OPEN = "open"
    COMMENT = "comment"

    case = models.ForeignKey(Case, models.PROTECT, related_name="entries")
    action = models.CharField(max_length=50)
    label = MessageField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    side = models.CharField(max_length=10)
    at = models.DateTimeField()
    text = models.TextField(blank=True)
    data = models.JSONField(default=dict)
    version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="entries")
    documents = models.ManyToManyField(Document, related_name="entries")
    is_decision = models.BooleanField(default=False)
    is_late = models.BooleanField(default=False)
    # Only the author's side sees it.
    is_internal = models.BooleanField(default=False)
    next_due = models.DateField(null=True)
    # An approval after the inputs had changed: it takes today's figures, or says why it keeps those filed.
    takes_new_figures = models.BooleanField(default=False, db_default=False)
    why_figures_kept = models.TextField(blank=True, db_default="")
    # The filing as it stood on the day, if the approval took new figures and its kind has `snapshot_today`.
    new_snapshot = models.JSONField(null=True)

    class Meta:
        ordering = ["pk"]

    @property
    def snapshot(self) -> dict[str, Any]:
        """What this step is about: the new figures if it took them, and otherwise the filed version."""
        if self.new_snapshot is not None:
            return self.new_snapshot
        return self.version.snapshot if self.version else {}

    @property
    def facts(self) -> Any:
        return self.case.definition.entry_facts(self) if self.data else []

    @property
    def pdf_url(self) -> str:
        return reverse("casework:decision", args=[self.pk])


class Disclosure(models.Model):
    """ERO's choice whether a paper is public. It never changes: a later one replaces it."""

    document = models.ForeignKey(Document, models.PROTECT, related_name="disclosures")
    is_public = models.BooleanField()
    # Empty for what was public before ERO chose each paper.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["pk"]


class Wording(StampedByUser):
    """The standing text of ERO's decisions in one language. The latest row holds, and none ever changes."""

    language = models.CharField(max_length=10)
    authority = models.CharField(_("Deciding body"), max_length=200)
    preamble = models.TextField(_("Preamble"), max_length=5000)
    appeal_notice = models.TextField(_("Notice of appeal"), max_length=5000)
    signatories = models.TextField(
        _("Who signs"), max_length=2000, help_text=_("One a line, such as a name and an office.")
    )

    class Meta:
        ordering = ["-pk"]


class Instrument(models.Model):
    """What makes a decision a legal paper. It never changes. Decisions of release 0.1.0 have none."""

    entry = models.OneToOneField(Entry, models.PROTECT, related_name="instrument")
    number = models.CharField(max_length=50, db_index=True)
    meeting_date = models.DateField()
    legal_basis = models.CharField(max_length=300, blank=True)
    points = MessageField(default=list)
    # By the comment's number. Its author and text are not copied, so that an erasure reaches them.
    answers = models.JSONField(default=dict)
    # The newest wording of any language on the day. A later one does not apply.
    wording = models.ForeignKey(Wording, models.PROTECT, null=True, related_name="+")

    @property
    def points_on_paper(self) -> list[Text]:
        return [as_on_paper(point) for point in self.points]
