"""Every element of a small EnergyAccount document, and each refusal in full."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone

import pytest
from lxml import etree
from stdnum.eu import eic

from clp.settlement.calc.code_lists import _codes
from clp.settlement.calc.energy_account import NAMESPACE, AccountPeriod, Codes, Document, Party, to_xml
from portal.errors import InputError


def party(name, first_characters):
    stem = first_characters.ljust(15, "0")
    return Party(name, stem + eic.calc_check_digit(stem))


def clock(hour):
    """A time of day two hours ahead of UTC."""
    return datetime(2025, 6, 2, hour, tzinfo=timezone(timedelta(hours=2)))


DSO = party("DSO", "10XDSO")
KOSTT = party("KOSTT", "10XTSO")
ALPHA = party("Alpha", "10XALPHA")
BETA = party("Beta", "10XBETA")
FIRST = AccountPeriod(clock(3), clock(5), [1234, -7], [20, -300], [False, True], "Late\nbills" + "!" * 600)
SECOND = AccountPeriod(clock(5), clock(6), [0])
DOCUMENT = Document("June", 999, True, clock(9), DSO, KOSTT, [(ALPHA, [FIRST, SECOND]), (BETA, [SECOND])])


def outline(element, depth=0):
    words = [etree.QName(element).localname, (element.text or "").strip()]
    words += [f"{name}={value}" for name, value in element.items()]
    yield " " * depth + " ".join(filter(None, words))
    for child in element:
        yield from outline(child, depth + 1)


def series_head(number, supplier):
    return f""" TimeSeries
  mRID {number}
  businessType A04
  product 8716867000030
  objectAggregation A03
  curveType A01
  area_Domain.mRID 10Y1001C--00100H codingScheme=A01
  marketParticipant.mRID {supplier.eic} codingScheme=A01
  measurement_Unit.name MWH"""


def test_load_goes_out_and_export_comes_in_and_a_credit_goes_the_other_way():
    second_period = """  Period
   timeInterval
    start 2025-06-02T03:00Z
    end 2025-06-02T04:00Z
   resolution PT60M
   Point
    position 1
    in_Quantity.quantity 0.000
    out_Quantity.quantity 0.000"""
    expected = f"""EnergyAccount_MarketDocument
 mRID June
 revisionNumber 999
 type A11
 docStatus
  value A02
 process.processType A05
 process.classificationType A02
 sender_MarketParticipant.mRID {DSO.eic} codingScheme=A01
 sender_MarketParticipant.marketRole.type A09
 receiver_MarketParticipant.mRID {KOSTT.eic} codingScheme=A01
 receiver_MarketParticipant.marketRole.type A05
 createdDateTime 2025-06-02T07:00:00Z
 period.timeInterval
  start 2025-06-02T01:00Z
  end 2025-06-02T04:00Z
 domain.mRID 10Y1001C--00100H codingScheme=A01
{series_head(1, ALPHA)}
  Period
   timeInterval
    start 2025-06-02T01:00Z
    end 2025-06-02T03:00Z
   resolution PT60M
   Point
    position 1
    in_Quantity.quantity 0.020
    out_Quantity.quantity 1.234
    Reason
     code A95
     text Late bills{"!" * (512 - 10)}
   Point
    position 2
    in_Quantity.quantity 0.007
    out_Quantity.quantity 0.300
    out_Quantity.quality A03
{second_period}
{series_head(2, BETA)}
{second_period}"""
    xml = to_xml(DOCUMENT, Codes())
    assert list(outline(etree.fromstring(xml))) == expected.splitlines()
    assert xml.decode().splitlines()[:3] == [
        "<?xml version='1.0' encoding='UTF-8'?>",
        f'<EnergyAccount_MarketDocument xmlns="{NAMESPACE}">',
        "  <mRID>June</mRID>",
    ]


def test_a_daily_document_in_kwh():
    lines = list(outline(etree.fromstring(to_xml(replace(DOCUMENT, is_final=False), Codes(unit="KWH")))))
    assert {"  value A01", "  measurement_Unit.name KWH", "    out_Quantity.quantity 1234"} <= set(lines)


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        (
            {"revision": 1000},
            "These days have had more releases than one document can count. Choose fewer days.",
        ),
        (
            {"sender": Party("DSO", "")},
            "The XML needs a valid EIC code for DSO. An administrator can add it.",
        ),
        (
            {"receiver": party("Area", "10YAREA")},
            "The EIC code of Area is not that of a party, whose third character is X.",
        ),
        ({"receiver": Party("Twin", BETA.eic)}, "Beta and “Twin” have the same EIC code."),
    ],
)
def test_a_refusal_names_the_party(changes, sentence):
    with pytest.raises(InputError) as refusal:
        to_xml(replace(DOCUMENT, **changes), Codes())
    assert str(refusal.value) == sentence


def test_each_wrong_code_is_named():
    with pytest.raises(InputError) as refusal:
        to_xml(DOCUMENT, Codes(document_type="A29", area=DSO.eic))
    assert str(refusal.value).splitlines() == [
        "The XML codes in the settings of supplier loads cannot be used.",
        "“A29” is not in ENTSO-E's code list.",
        f"“{DSO.eic}” is not the EIC code of an area, whose third character is Y.",
    ]
    assert list(Codes(product="1", area="10Y1001C--00100A").faults()) == ["product", "area"]


@pytest.mark.parametrize("periods", [[SECOND, SECOND], [replace(SECOND, kwh=[1, 2])]])
def test_each_hour_is_given_once(periods):
    with pytest.raises(ValueError, match=r"from 2025-06-02 05:00:00\+02:00 does not have each of its hours"):
        to_xml(replace(DOCUMENT, series=[(ALPHA, periods)]), Codes())


def test_a_range_of_codes_includes_both_ends():
    assert _codes("A09-A11", "B52-B52") == {"A09", "A10", "A11", "B52"}
