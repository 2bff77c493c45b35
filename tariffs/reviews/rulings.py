"""The operative points and the tables of a decision on revenue."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from portal.casework.models import Entry
from portal.known_names import unit_name
from portal.numbers import number_text
from portal.reports.blocks import Heading, Paragraph, ReportBlock, Table, shown
from portal.text import Text, msg
from tariffs.revenue.calc.analysis import CHARGES, CORRECTIONS, make_up
from tariffs.revenue.calc.book import NOISE, Book, euros, label_of, place_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Determination
from tariffs.revenue.queries import figures_of
from tariffs.reviews import calc, queries
from tariffs.reviews.gate import book_of
from tariffs.reviews.reports import amendment_blocks
from tariffs.reviews.statement import ApplicationFigures

# The supplier's corrections that lie inside another line, with that line.
INSIDE = {
    "wholesale_correction_keur": "allowed_wholesale_keur",
    "loss_sales_correction_keur": "allowed_wholesale_keur",
    "pass_through_correction_keur": "pstc_keur",
    "loss_correction_keur": "loss_costs_keur",
}
# After last year's determination.
APPLIED_COLUMN = 1
PERIOD_LINES = (
    "wacc_real_pct",
    "efficiency_pct",
    "opening_base_keur",
    "investment_keur",
    "depreciation_keur",
    "closing_base_keur",
    "return_keur",
    "om_keur",
    "smoothing_keur",
    "mar_keur",
)


def _changed_figures(entry: Entry) -> list[Text]:
    """A point for each revenue or charge that was decided otherwise than proposed, rounding aside."""
    assert entry.version
    proposed = entry.version.snapshot["proposed"]
    points = []
    for determination in Determination.objects.filter(decision=entry):
        for key in calc.proposed_keys([determination.part], determination.year):
            applied = float(proposed[str(key)])
            allowed = determination.decided.value(key.name) or 0
            if abs(allowed - applied) <= calc.rounding(key):
                continue
            decimals = calc.published_decimals(key.name)
            points.append(
                msg(
                    "%(figure)s was applied for as %(applied)s %(unit)s, and is set at %(allowed)s.",
                    figure=place_of(key),
                    applied=number_text(applied, decimals),
                    allowed=number_text(allowed, decimals),
                    unit=Text(term_of(key.name).unit),
                )
            )
    return points


def against_application(entry: Entry) -> Iterator[Text]:
    """Whether ERO allowed what was asked for, and if not, by how much it differs."""
    assert entry.version
    proposed = entry.version.snapshot["proposed"]
    counted = calc.counted_in_total(entry.version.snapshot["parts"])
    determinations = Determination.objects.filter(decision=entry, part__in=counted)
    applied_keur = 0.0
    allowed_keur = 0.0
    for determination in determinations:
        applied_keur += float(proposed[str(Key(determination.part, "mar_keur", determination.year))])
        allowed_keur += determination.decided.value("mar_keur") or 0
    values = {
        "company": entry.case.organisation.name,
        "applied": euros(applied_keur),
        "allowed": euros(allowed_keur),
        "difference": euros(abs(allowed_keur - applied_keur)),
    }
    changed_figures = _changed_figures(entry)
    # A proposal may round each revenue to €1,000.
    is_same_total = abs(allowed_keur - applied_keur) <= 0.5 * len(determinations)
    if not changed_figures:
        yield msg("The application of %(company)s is approved.", company=values["company"])
    elif is_same_total:
        yield msg(
            "The application of %(company)s is approved, with the changes below.", company=values["company"]
        )
        yield from changed_figures
    elif allowed_keur < applied_keur:
        yield msg(
            "The application of %(company)s is approved in part. Of the €%(applied)s applied for, "
            "€%(allowed)s is allowed and €%(difference)s is refused.",
            **values,
        )
    else:
        yield msg(
            "The application of %(company)s is approved with changes. It asked for €%(applied)s, and "
            "€%(allowed)s is allowed, which is €%(difference)s more.",
            **values,
        )


def determination_points(entry: Entry) -> list[Text]:
    """A point for each revenue and each charge that the step determined."""
    points = []
    for determination in Determination.objects.filter(decision=entry):
        decided = determination.decided
        points.append(
            msg(
                "The allowed revenue of “%(part)s” for tariff year %(year)s is €%(amount)s, from %(day)s.",
                part=PARTS[decided.part],
                year=decided.year,
                amount=euros(decided.value("mar_keur")),
                day=determination.valid_from,
            )
        )
        for name in CHARGES.get(decided.part, []):
            if (charge := decided.value(name)) is not None:
                points.append(
                    msg(
                        "From %(day)s the charge “%(charge)s” is %(value)s %(unit)s.",
                        day=determination.valid_from,
                        charge=label_of(name),
                        value=number_text(charge, 4),
                        unit=Text(term_of(name).unit),
                    )
                )
    return points


def _revenue_lines(book: Book, part: str, year: int) -> dict[str, float]:
    """The lines that add up to the revenue, with each correction taken out to a line of its own."""
    lines = {name: keur for name, _label, keur in make_up(book, part, year)}
    if not any(keur for name, keur in lines.items() if name and name not in CORRECTIONS):
        # A recorded determination does not say what its revenue was made of.
        return {}
    for correction, line in INSIDE.items():
        keur = CORRECTIONS[correction] * (book.value(part, correction, year) or 0)
        if line == "allowed_wholesale_keur":
            # Regulated customers carry only their share of wholesale costs.
            keur *= (book.value(part, "energy_share_pct", year) or 0) / 100
        if keur and line in lines:
            lines[line] -= keur
            lines[correction] = keur
    return lines


def _side_by_side(
    part: str, columns: Sequence[tuple[Book, int]], proposed: dict[str, str]
) -> list[list[str]]:
    """Rows of label, unit and one figure for each book and year. Corrections come after the costs."""
    _applied_book, applied_year = columns[APPLIED_COLUMN]
    lines = [_revenue_lines(book, part, year) for book, year in columns]
    names = dict.fromkeys(name for column in reversed(lines) for name in column)
    rows = []
    for name in sorted(names, key=lambda name: (name == "", name in CORRECTIONS)):
        amounts = [column.get(name, 0) if column else None for column in lines]
        if any(abs(keur or 0) > NOISE for keur in amounts):
            label = label_of(name) if name else _("Overrides")
            rows.append([str(label), unit_name("€000"), *(shown(keur, 1) for keur in amounts)])
    for name in ["mar_keur", *CHARGES.get(part, [])]:
        values = [book.value(part, name, year) for book, year in columns]
        # The application's column shows what was asked for, which need not be what its inputs give.
        asked = proposed.get(str(Key(part, name, applied_year)))
        if asked is not None:
            values[APPLIED_COLUMN] = float(asked)
        decimals = calc.published_decimals(name)
        rows.append(
            [
                str(label_of(name)),
                unit_name(term_of(name).unit),
                *(shown(value, decimals) for value in values),
            ]
        )
    return rows


def _period_table(book: Book, part: str, years: range) -> Table:
    rows = []
    for name in PERIOD_LINES:
        term = term_of(name)
        values = [book.value(part, name, year if term.yearly else None) for year in years]
        if any(values) or name != "smoothing_keur":
            rows.append(
                [term.label, unit_name(term.unit), *(shown(value, term.decimals) for value in values)]
            )
    return Table(
        [_("Line"), _("Unit"), *map(str, years)],
        rows,
        caption=PARTS[part],
        right=range(2, 2 + len(years)),
        total=True,
        note=_("The years after the first are forecasts. Each is determined at its yearly adjustment."),
    )


def revenue_blocks(statement: ApplicationFigures, entry: Entry, *, whole_period: bool) -> list[ReportBlock]:
    """Last year, the application and what is allowed, side by side."""
    snapshot = statement.snapshot
    year = snapshot["year"]
    filed = queries.review_of(entry.version)
    assert filed
    blocks: list[ReportBlock] = [Heading(_("Revenue and charges"))]
    for part in snapshot["parts"]:
        # As it stood on the day of this step, so that a later appeal alters no issued paper.
        last = Determination.objects.filter(part=part, year=year - 1, decision__lt=entry.pk).last()
        columns = [(book_of(last), year - 1), (figures_of(filed.applied), year)]
        titles = [_("Allowed for %(year)s") % {"year": year - 1}, _("Applied")]
        if statement.allowed:
            columns.append((statement.allowed, year))
            titles.append(_("Allowed"))
        rows = _side_by_side(part, columns, snapshot["proposed"])
        blocks.append(Table([_("Line"), _("Unit"), *titles], rows, caption=PARTS[part], right=[2, 3, 4]))

    if snapshot.get("has_invented"):
        blocks.append(Paragraph(_("Some of the inputs are invented."), note=True))
    if whole_period and statement.allowed:
        blocks.append(Heading(_("The whole period")))
        blocks += [_period_table(statement.allowed, part, filed.applied.years) for part in snapshot["parts"]]
    return blocks + amendment_blocks(statement)
