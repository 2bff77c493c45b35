from portal.parameters.models import Parameter
from portal.text import Text, msg

RULE = "PES Pricing Rule, "


def _days(key: str, label: Text, article: str, default: int) -> Parameter:
    return Parameter(f"tariffs.{key}_days", label, msg("business days"), article, default, 1, 500, whole=True)


def _phase(key: str, label: Text, article: str, filed: int, decided: int) -> tuple[Parameter, Parameter]:
    return (
        _days(f"{key}_filed", msg("%(what)s: filed before the year", what=label), article, filed),
        _days(f"{key}_decided", msg("%(what)s: decided before the year", what=label), article, decided),
    )


# Business days before the tariff year starts, for filing and for deciding.
PHASES = {
    "imports": _phase("imports", msg("Import costs"), RULE + "Schedule 4", 80, 60),
    "retail": _phase("retail", msg("Retail costs"), RULE + "Schedule 4", 50, 40),
    "tariff": _phase("tariff", msg("Supplier's revenue and tariff"), RULE + "Schedule 4", 20, 1),
    "periodic": _phase("periodic", msg("Periodic review"), "ERO's timetable", 120, 1),
    "yearly": _phase("yearly", msg("Yearly adjustment"), "ERO's timetable", 50, 1),
    "inputs": _phase("inputs", msg("Input values review"), "ERO's timetable", 90, 1),
}
INPUTS_OPENED = _days(
    "inputs_opened", msg("Input values review: opened before the year"), RULE + "Schedule 3", 120
)
STATEMENT_DAYS = _days(
    "statement", msg("Extraordinary review: time for the statement"), RULE + "Schedule 5", 20
)
RULING_DAYS = _days("ruling", msg("Extraordinary review: time for the decision"), RULE + "Schedule 5", 20)
MATERIALITY = Parameter(
    "tariffs.materiality_pct", msg("Materiality threshold"), "%", RULE + "Art. 6.2", 5, 0, 100
)


OUTTURN_TOLERANCE = Parameter(
    "tariffs.outturn_tolerance_pct",
    msg("How far a filed outturn may differ from the site's own figure"),
    "%",
    "Building blocks (method)",
    10,
    0,
    100,
)
