"""The ENTSO-E EnergyAccount document (IEC 62325-451-4, version 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from lxml import etree
from stdnum.eu import eic

from clp.settlement.calc.code_lists import ALLOWED
from portal.errors import InputError
from portal.text import Text, msg

NAMESPACE = "urn:iec62325.351:tc57wg16:451-4:energyaccountdocument:4:1"
HOUR = timedelta(hours=1)
EIC_SCHEME = "A01"
FIXED_BLOCKS = "A01"
INTERMEDIATE = "A01"
FINAL = "A02"
KWH_PLACES = {"MWH": 3, "KWH": 0}
ESTIMATED_QUALITY = "A03"
FURTHER_INFORMATION = "A95"
LONGEST_REASON = 512
LAST_REVISION = 999
# An EIC code's third character says what kind of thing it names.
PARTY_LETTER = "X"
AREA_LETTER = "Y"


@dataclass(frozen=True)
class Codes:
    """The codes that are settings, since they are to be agreed with KOSTT."""

    document_type: str = "A11"
    process_type: str = "A05"
    classification_type: str = "A02"
    sender_role: str = "A09"
    receiver_role: str = "A05"
    business_type: str = "A04"
    product: str = "8716867000030"
    aggregation: str = "A03"
    unit: str = "MWH"
    area: str = "10Y1001C--00100H"

    def faults(self) -> dict[str, Text]:
        """By field: why a receiver would refuse the code."""
        faults = {
            name: msg("“%(code)s” is not in ENTSO-E's code list.", code=getattr(self, name))
            for name, allowed in ALLOWED.items()
            if getattr(self, name) not in allowed
        }
        if not eic.is_valid(self.area) or eic.compact(self.area)[2] != AREA_LETTER:
            faults["area"] = msg(
                "“%(code)s” is not the EIC code of an area, whose third character is Y.", code=self.area
            )
        return faults


@dataclass(frozen=True)
class Party:
    """A sender, receiver or supplier."""

    name: str
    eic: str

    def checked_eic(self) -> str:
        if not eic.is_valid(self.eic):
            raise InputError(
                msg(
                    "The XML needs a valid EIC code for %(name)s. An administrator can add it.",
                    name=self.name,
                )
            )
        return str(eic.compact(self.eic))


@dataclass(frozen=True)
class AccountPeriod:
    """One supplier's day, in whole kWh for each hour."""

    start: datetime
    end: datetime
    kwh: Sequence[int]
    export_kwh: Sequence[int] = ()
    is_estimated: Sequence[bool] = ()
    reason: str = ""  # why its run went out with errors


@dataclass(frozen=True)
class Document:
    """What one file says. `identifier` is its mRID."""

    identifier: str
    revision: int
    is_final: bool
    created_at: datetime
    sender: Party
    receiver: Party
    series: Sequence[tuple[Party, Sequence[AccountPeriod]]]


def _add(parent: etree._Element, name: str, text: object = None, **attributes: str) -> etree._Element:
    element = etree.SubElement(parent, f"{{{NAMESPACE}}}{name}", attributes)
    if text is not None:
        element.text = str(text)
    return element


def _add_party(parent: etree._Element, name: str, party: Party) -> None:
    _add(parent, f"{name}.mRID", party.checked_eic(), codingScheme=EIC_SCHEME)


def _add_interval(parent: etree._Element, name: str, start: datetime, end: datetime) -> None:
    interval = _add(parent, name)
    _add(interval, "start", f"{start.astimezone(UTC):%Y-%m-%dT%H:%MZ}")
    _add(interval, "end", f"{end.astimezone(UTC):%Y-%m-%dT%H:%MZ}")


def _in_unit(kwh: int, unit: str) -> Decimal:
    return Decimal(int(kwh)).scaleb(-KWH_PLACES[unit])


def _add_periods(series: etree._Element, periods: Sequence[AccountPeriod], unit: str) -> None:
    # The schema accepts wrong point counts and hours that are given twice.
    reached = periods[0].start
    for period in periods:
        if period.start < reached or (period.end - period.start) / HOUR != len(period.kwh):
            raise ValueError(f"The period from {period.start} does not have each of its hours once.")
        reached = period.end
        element = _add(series, "Period")
        _add_interval(element, "timeInterval", period.start, period.end)
        _add(element, "resolution", "PT60M")
        for position, kwh in enumerate(period.kwh, 1):
            point = _add(element, "Point")
            _add(point, "position", position)
            # Load leaves the area, and export enters it. So does a credit that outweighs an hour's load.
            export_kwh = period.export_kwh[position - 1] if period.export_kwh else 0
            _add(point, "in_Quantity.quantity", _in_unit(max(-kwh, 0) + max(export_kwh, 0), unit))
            _add(point, "out_Quantity.quantity", _in_unit(max(kwh, 0) + max(-export_kwh, 0), unit))
            if period.is_estimated and period.is_estimated[position - 1]:
                _add(point, "out_Quantity.quality", ESTIMATED_QUALITY)
            if period.reason and position == 1:
                reason = _add(point, "Reason")
                _add(reason, "code", FURTHER_INFORMATION)
                printable = "".join(letter if letter.isprintable() else " " for letter in period.reason)
                _add(reason, "text", printable[:LONGEST_REASON])


def _check(document: Document, codes: Codes) -> None:
    """Refuse what the schema would let through, or what would only fail at the receiver."""
    if faults := list(codes.faults().values()):
        raise InputError(
            msg("The XML codes in the settings of supplier loads cannot be used."), problems=faults
        )
    if document.revision > LAST_REVISION:
        raise InputError(
            msg("These days have had more releases than one document can count. Choose fewer days.")
        )
    names_by_code: dict[str, str] = {}
    for party in [document.sender, document.receiver, *(party for party, _periods in document.series)]:
        code = party.checked_eic()
        if code[2] != PARTY_LETTER:
            message = msg(
                "The EIC code of %(name)s is not that of a party, whose third character is X.",
                name=party.name,
            )
            raise InputError(message)
        if (other := names_by_code.setdefault(code, party.name)) != party.name:
            raise InputError(
                msg("%(name)s and “%(other)s” have the same EIC code.", name=party.name, other=other)
            )


def to_xml(document: Document, codes: Codes) -> bytes:
    """The document as UTF-8. See docs/methods/settlement.md, "ENTSO-E XML"."""
    _check(document, codes)
    periods = [period for _party, listed in document.series for period in listed]
    area = Party(codes.area, codes.area)
    root = etree.Element(f"{{{NAMESPACE}}}EnergyAccount_MarketDocument", nsmap={None: NAMESPACE})
    _add(root, "mRID", document.identifier)
    _add(root, "revisionNumber", document.revision)
    _add(root, "type", codes.document_type)
    _add(_add(root, "docStatus"), "value", FINAL if document.is_final else INTERMEDIATE)
    _add(root, "process.processType", codes.process_type)
    _add(root, "process.classificationType", codes.classification_type)
    _add_party(root, "sender_MarketParticipant", document.sender)
    _add(root, "sender_MarketParticipant.marketRole.type", codes.sender_role)
    _add_party(root, "receiver_MarketParticipant", document.receiver)
    _add(root, "receiver_MarketParticipant.marketRole.type", codes.receiver_role)
    _add(root, "createdDateTime", f"{document.created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}")
    start = min(period.start for period in periods)
    end = max(period.end for period in periods)
    _add_interval(root, "period.timeInterval", start, end)
    _add_party(root, "domain", area)
    for number, (party, listed) in enumerate(document.series, 1):
        series = _add(root, "TimeSeries")
        _add(series, "mRID", number)
        _add(series, "businessType", codes.business_type)
        _add(series, "product", codes.product)
        _add(series, "objectAggregation", codes.aggregation)
        _add(series, "curveType", FIXED_BLOCKS)
        _add_party(series, "area_Domain", area)
        _add_party(series, "marketParticipant", party)
        _add(series, "measurement_Unit.name", codes.unit)
        _add_periods(series, listed, codes.unit)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


# Names of 0.1.0
Period = AccountPeriod
