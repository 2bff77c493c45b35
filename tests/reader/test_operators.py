"""Synthetic readings under headers like those of operators' portals and metering systems."""

from datetime import timedelta

import pytest

from clp.metering.calc.spans import Channel
from portal.errors import InputError
from tests.reader.support import AUTUMN, SPRING, asked, begins, ends, quarters, read, truth

# In a line, b and e are the interval's ends, and x is an export of 0.1 kWh in the hour.
FORMS = {
    "fields above the table": (
        "Identifiant PRM;Type de donnees;Date de debut;Grandeur physique;Grandeur metier;Unite\n"
        "007;Courbe de charge;01/01/2025;Energie active;Consommation;W\nHorodate;Valeur",
        "{e:%FT%T%z};{wh}",
    ),
    "the period of the request in each row": (
        "Identifiant PRM;Date de début;Date de fin;Grandeur physique;Unité;Horodate;Valeur;Nature;Pas",
        "007;2025-01-01 00:00:00;2025-12-01 00:00:00;PA;W;{e:%F %T};{wh};B;PT60M",
    ),
    "a flag for summer": (
        "CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;",
        "007;{e:%Y/%m/%d %R};1;Valle;{wh};100;",
    ),
    "a point of energy supply": (
        "Nr platnika;Nr punktu poboru energii;Rodzaj energii;Data i godzina;Wartosc[kWh/kvar];Kompletnosc[%]",
        "12345678;007;energia czynna pobrana;{e:%d.%m.%Y %R};{kwh};100",
    ),
    "the meter in each header": (
        '"Datum";"+A/0007 [kW]";"Status";"Datum";"-A/0007 [kW]";"Status"',
        "{e:%d.%m.%Y %R};{kwh};naměřená data OK;{e:%d.%m.%Y %R};{x};naměřená data OK",
    ),
    "W as a status": ("Zählpunkt;Zeit;1.5.0 (kW);Kennung", "007;{e:%d.%m.%Y %R};{kwh};W"),
    "channel and interval in a name": (
        "Målepunkt;Fra;Til;Målenavn;Volum;Enhet;Kvalitet",
        "007;{b:%FT%T%z};{e:%FT%T%z};KWH 60 Forbruk;{kwh};kWh;Målt\n"
        "007;{b:%FT%T%z};{e:%FT%T%z};KWH 60 Produksjon;{x};kWh;Målt",
    ),
    "dates joined by dashes": (
        "MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed;Kvalitet;Type",
        "007;{b:%d-%m-%Y %T};{e:%d-%m-%Y %T};{kwh};KWH;Målt;Tidsserie",
    ),
    "an Albanian head-end": (
        "Distrikti;Shifra e konsumatorit;Nr. i njehsorit;Data dhe ora;Energjia e pranuar (kWh);"
        "Energjia e dërguar (kWh);Konstanta",
        "DPR;DPR 123;007;{e:%d.%m.%Y %R};{kwh};{x};1",
    ),
    "results of every kind": (
        "Device;Time;Result type;Value;Unit;Status",
        "007;{e:%F %T};A+ 60min;{kwh};kWh;0\n007;{e:%F %T};U L1 avg;230,1;V;0",
    ),
    "a range in words": ("Zähler;Zeitraum;kWh", "007;{b:%d.%m.%Y %R} bis {e:%d.%m.%Y %R};{kwh}"),
    "an ISO range": ("meter;Interval;kWh", "007;{utc:%FT%R}Z/{until:%FT%R}Z;{kwh}"),
    "a word for o'clock": ("Mittari;Aika;Kulutus (kWh)", "007;{b:%d.%m.%Y klo %H.%M};{kwh}"),
    "SAS": ("meter;time;kWh", "007;{b:%d%b%Y:%T};{kwh}"),
    "Db2": ("meter;time;kWh", "007;{b:%F-%H.%M.%S}.000000;{kwh}"),
    "a zone's name in each row": ("meter;time;Time zone;kWh", "007;{utc:%F %R};Atlantic/Reykjavik;{kwh}"),
    "an energy meter": ("Energy meter ID;time;kWh", "007;{b:%F %R};{kwh}"),
}


@pytest.mark.parametrize("day", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize("form", FORMS)
def test_forms(form, day):
    header, line = FORMS[form]
    rows = truth(day, minutes=60, meter="0007" if "0007" in header else "007")

    def written(r):
        times = {"b": begins(r), "e": ends(r), "utc": r[1], "until": r[1] + timedelta(hours=1)}
        return line.format(**times, kwh=str(r[3]).replace(".", ","), wh=round(r[3] * 1000), x="0,1")

    found = read([header, *map(written, rows)])
    assert found.rows() == rows
    assert "{x}" not in line or [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)] == [0.1] * len(rows)


def channels(header, **options):
    found = read(quarters(f"time,{header}", ["1,5", "2,6"]), **options)
    return [(row[0], row[3]) for row in found.rows()], [row[3] for row in found.rows(Channel.ACTIVE_EXPORT)]


@pytest.mark.parametrize(
    "header",
    [
        "Odběr (kWh),Dodávka (kWh)",
        "Võrgust tarbitud energia (kWh),Võrku antud energia (kWh)",
        "Tarbimine (kWh),Tootmine (kWh)",
        "Förbrukning (kWh),Produktion (kWh)",
        "Консумация (кВтч),Отдадена енергия (кВтч)",
        "Forward active energy (kWh),Reverse active energy (kWh)",
        "From grid (kWh),To grid (kWh)",
        "Active energy (+) kWh,Active energy (-) kWh",
        "Ea+ (kWh),Ea- (kWh)",
        "kWh+,kWh-",
    ],
)
def test_import_beside_export(header):
    assert channels(header) == ([("m", 1), ("m", 2)], [5, 6])


@pytest.mark.parametrize(
    "header",
    [
        "Current consumption (kWh),Current (A)",
        "Rryma (kWh),Tensioni",
        "Consumption kWh,Previous year consumption kWh",
        "Verbrauch,Spot (c/kWh)",
        "Mängd (kWh),Elspot (öre/kWh)",
    ],
)
def test_the_values_beside_others(header):
    assert channels(header, unit="kWh") == ([("m", 1), ("m", 2)], [])


@pytest.mark.parametrize("unit", ["(0.1 kWh)", "[10 Wh]", "kWh/100", "mW"])
def test_a_scaled_unit_is_asked_about(unit):
    assert asked(quarters(f"time,Value {unit}", [1, 2]))[0] == "unit"


def test_a_plus_in_a_column_of_power_is_power():
    assert read(quarters("time,Snaga A+", [0.5, 2])).kwh == [0.125, 0.5]
    assert read(quarters("time,Obis,Snaga", ["LP: A+_T0,0.5", "LP: A+_T0,2"])).kwh == [0.125, 0.5]


def test_a_field_above_the_table_says_production():
    found = read(["PRM,Grandeur metier,Unite", "007,Production,kWh", *quarters("time,Valeur", [1, 2])])
    assert (found.rows(), len(found.rows(Channel.ACTIVE_EXPORT))) == ([], 2)


def test_codes_for_channels_are_asked_about():
    assert asked(quarters("time,AI (kWh),AE (kWh)", ["1,5", "2,6"]))[0] == "meter_column"
    lines = quarters("time,Energy type,kWh", ["AI,1", "AI,2"]) + quarters("", ["AE,5", "AE,6"])[1:]
    assert asked(lines) == ("column", ["AI", "AE"])


def test_the_clock_of_a_header_a_title_or_a_column():
    def first(header, cells="1", *top, **options):
        lines = [*top, header, f"2025-07-01 10:00,{cells}", f"2025-07-01 10:15,{cells}"]
        return read(lines, **options).brief[0][0]

    assert first("Time (EET),kWh") == first("Time,UTC offset,kWh", "3,1") == "07:00"
    assert first("Time,kWh", "1", "Sommer- und Winterzeit") == "08:00"
    assert first("Standard time,kWh", file_zone="+01:00") == "09:00"
    lines = quarters("Zeit,kWh", [1, 2])
    assert asked(["Alle Werte in Winterzeit", *lines]) == ("file_zone", ["+01:00", "Europe/Belgrade"])


def test_a_register_that_hardly_moves_is_asked_about():
    assert asked(quarters("time,kWh", [12000 + i // 40 for i in range(96)]))[0] == "cumulative"


def test_more_words_for_a_missing_value():
    assert read(
        quarters("time,kWh,Status", ["1,OK", "0,Not available", "0,neznámá hodnota", "4,OK"])
    ).kwh == [1, 4]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("time,Value,Scaler,Unit", "120,-1,Wh", "scaled by the column “Scaler”"),
        ("time,Q1,Q2,Q3,Q4", "1,2,3,4", "each quarter of the hour"),
        ("time,Meter,kWh,Meter,kWh", "A,1,B,2", "side by side"),
    ],
)
def test_forms_that_no_answer_could_mend_are_refused(header, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(quarters(header, [cells] * 2, 60), unit="kWh")
