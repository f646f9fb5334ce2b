"""Dates, numbers and units, one spelling at a time."""

import pytest

from support.intake import delimited, meter, read, refusal, spans, values


def numbers(*cells, separator=";", **keys):
    return values(
        meter(delimited([["start", "value"], *(["2019-01-01", c] for c in cells)], separator), **keys)
    )


def starts(*cells, **keys):
    table = meter(delimited([["start", "value"], *([cell, "1"] for cell in cells)]), timezone="UTC", **keys)
    return [start for start, _, _ in spans(table)]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("007.50", "7.5"),
        ("100", "100"),
        ("-0.00", "0"),
        (".5", "0.5"),
        ("+5.", "5"),
        ("0,123", "0.123"),
        ("1234,567", "1234.567"),
        ("1,234,567", "1234567"),
        ("1.234.567,8", "1234567.8"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("(1,234.50)", "-1234.5"),
        ("−3", "-3"),
        ("3-", "-3"),
        ("1.5E+03", "1500"),
        ("-2,5e-7", "-0.00000025"),
        ('="0012"', "12"),
        ("123456789012345678.000000000000000000001", "123456789012345678.000000000000000000001"),
    ],
)
def test_numbers(cell, value):
    assert numbers(cell) == [value]


@pytest.mark.parametrize(
    "cell", ["1,23,4", "12 34", "1e999", "1e-99", "9" * 19, "inf", "5 MWh", "5%", "#DIV/0!", "--5", "٣"]
)
def test_what_is_not_a_number(cell):
    assert "is not a number" in refusal(numbers, cell)


def test_the_decimal_mark_comes_from_the_whole_file():
    assert numbers("1,234", "2.5") == ["1234", "2.5"]
    assert numbers("1,234", "2,5") == ["1.234", "2.5"]
    assert numbers("1.234", separator=",") == ["1.234"]
    assert numbers("1,234", decimal=",") == ["1.234"]
    for cells in (["1,234"], ["1.234"], ["1.5", "2,5"]):
        assert "decimal =" in refusal(numbers, *cells)
    assert "decimal =" in refusal(numbers, "1.234", "2,5", separator=",")


def test_missing_marks_are_gaps():
    assert numbers("-999", "-999.00", "n/a", "", "Bad", "0", missing=["-999", "bad"]) == ["0"]


@pytest.mark.parametrize(
    "cell",
    [
        "2019-03-14 15:00",
        "2019/3/14 15:00:00",
        "2019-03-14T09:00:00-06:00",
        "2019-03-14 08:00 MST",
        "2019-03-14T14:59:59.9999Z",
        "20190314T1500",
        "3/14/2019 3:00 PM",
        "3/14/19 3 p.m.",
        "14.03.2019 15:00",
        "14-Mar-19 15:00",
        "Thursday, March 14th, 2019 3:00pm",
        "14 mars 2019 15 h 00",
        "43538.625",
    ],
)
def test_dates(cell):
    assert starts(cell) == ["2019-03-14T15:00"]


def test_midnights_and_noon():
    cells = ["2019-01-01 24:00", "2019-01-02 12:00 AM", "43467", "43466.99999999", "2 janv. 2019"]
    assert starts(*cells) == ["2019-01-02T00:00"] * 5
    assert starts("2019-01-02 12:00 PM", "43467.0417") == ["2019-01-02T12:00", "2019-01-02T01:00"]


@pytest.mark.parametrize(
    "cell",
    [
        "2019-02-29",
        "2019-13-01",
        "2019-01-01 24:01",
        "2019-01-01 13:00 PM",
        "1969-12-31",
        "2100-01-01",
        "Jan-19",
        "2019",
        "43467.04",
    ],
)
def test_what_is_not_a_date(cell):
    assert "is not a date" in refusal(starts, cell)


def test_date_order_comes_from_the_whole_file():
    assert starts("01/02/2019", "13/02/2019")[0] == "2019-02-01T00:00"
    assert starts("01/02/2019", "01/13/2019")[0] == "2019-01-02T00:00"
    assert starts("01/01/2019") == ["2019-01-01T00:00"]
    assert starts("01/02/19", "31/01/19")[0] == "2019-02-01T00:00"
    assert starts("19/02/01", date_order="ymd") == ["2019-02-01T00:00"]
    for cells in (["01/02/2019"], ["15/01/19"], ["13/01/2019", "01/13/2019"]):
        assert "date_order" in refusal(starts, *cells)


def test_a_month_is_a_date_only_for_monthly_rows():
    assert starts("Jan-19", "2019-02", interval="1month") == ["2019-01-01T00:00", "2019-02-01T00:00"]


def unit(text, parameter="fuel", material=""):
    data = f"start,end,value,unit,material\n2019-01-01,2019-01-02,1,{text},{material}\n"
    return read(data, set={"parameter": parameter}).blocks[0].unit


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("Litres", "L"),
        ("m³", "m3"),
        ("10³m³", "e3m3"),
        ("cubic meters", "m3"),
        ("TONNES", "t"),
        ("kW·h", "kWh"),
        ("lbs", "lb"),
    ],
)
def test_units(text, canonical):
    assert unit(text) == canonical


def test_units_that_are_refused():
    for text in ("ton", "Tons", "gal", "mt", "MBtu"):
        assert "ambiguous" in refusal(unit, text)
    assert "unknown" in refusal(unit, "kWs")
    assert "not a unit of fuel" in refusal(unit, "kW")
    assert "does not agree" in refusal(unit, "t CO2e", "emissions", "CH4")


def test_production_takes_any_unit():
    assert [unit(text, "production") for text in ("Board Feet", "tonnes")] == ["board feet", "t"]
    assert unit("°F", "temperature") == "degF"
