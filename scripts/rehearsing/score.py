"""What the rehearsal has seen."""

from dataclasses import dataclass, field

# A mistake that moves a supplier's day or a typical day by more than this must be stopped.
MATERIAL_SHARE = 0.05


@dataclass
class Outcome:
    """One planted mistake. Both shares are of the right figure, on the day that it moves most."""

    what: str
    would_move_share: float
    went_out_share: float
    stopped_by: str

    @property
    def is_material(self):
        return self.would_move_share > MATERIAL_SHARE

    @property
    def has_escaped(self):
        return self.went_out_share > MATERIAL_SHARE

    def __str__(self):
        verdict = "ESCAPED" if self.has_escaped else "stopped" if self.is_material else "small"
        moves = f"would move {self.would_move_share:,.1%}, went out {self.went_out_share:.1%}"
        return f"{verdict:<8} {self.what}: {moves} ({self.stopped_by or 'nothing said'})"


@dataclass
class Score:
    outcomes: list[Outcome] = field(default_factory=list)
    clean_results: int = 0
    false_errors: list[str] = field(default_factory=list)
    false_tasks: list[str] = field(default_factory=list)
    checks: list[tuple[str, bool]] = field(default_factory=list)

    def planted(self, outcome):
        self.outcomes.append(outcome)
        print(outcome)

    def clean(self, what, errors):
        """A result on right inputs came to the gate."""
        self.clean_results += 1
        for error in errors:
            self.false_errors.append(f"{what}: {error}")
            print(f"FALSE    {what}: {error}")

    def check(self, what, holds):
        self.checks.append((what, holds))
        print(f"{'ok' if holds else 'FAILED':<8} {what}")

    @property
    def is_passed(self):
        has_escapes = any(outcome.has_escaped for outcome in self.outcomes)
        return not has_escapes and not self.false_errors and all(holds for _what, holds in self.checks)

    def summary(self):
        material = [outcome for outcome in self.outcomes if outcome.is_material or outcome.has_escaped]
        stopped = sum(not outcome.has_escaped for outcome in material)
        held = sum(holds for _what, holds in self.checks)
        return "\n".join(
            [
                "",
                f"Mistakes planted: {len(self.outcomes)}",
                f"Moving a day by over {MATERIAL_SHARE:.0%}: {stopped} of {len(material)} stopped",
                f"False errors: {len(self.false_errors)}, in {self.clean_results} results on right inputs",
                f"Findings that made a task on right readings: {len(self.false_tasks)}",
                f"Other checks: {held} of {len(self.checks)} held",
            ]
        )
