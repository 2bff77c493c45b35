"""Small books of the sector model, and their contents as plain text."""

from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector, market_of_today
from tests.working import sentences

ONE_YEAR = invented_sector(2030).with_options(year_count=1)
MARKET = market_of_today(2030).with_options(year_count=1)


def keyed(figures):
    return {Key.parse(key): value for key, value in figures.items()}


def changed(figures, sector=ONE_YEAR, **options):
    """The sector's book with other figures. None empties an input."""
    given = sector.given() | keyed(figures)
    return calculate(
        sector.with_options(**options), {key: value for key, value in given.items() if value is not None}
    )


def scope(figures):
    """A book without parts or years."""
    return Book({Key("", name): value for name, value in figures.items()}).at()


def faults(book):
    return {str(key): str(fault) for key, fault in book.faults.items()}


def noted(book, code):
    """The findings with this code, each after the key of its figure."""
    return [f"{key} {sentences([finding])[0]}" for key, finding in book.findings if finding.code == code]
