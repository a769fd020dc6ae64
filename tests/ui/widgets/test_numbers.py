import datetime

import pytest
from episuite.ui.widgets.numbers import number_text, parse_date, parse_number
from hypothesis import given
from hypothesis import strategies as st

from episuite.core import i18n
from episuite.core.i18n import date_text

LANGUAGES = pytest.mark.parametrize("language", i18n.LANGUAGES)


@LANGUAGES
def test_numbers_are_read_as_people_type_them(language):
    i18n.set_language(language)
    known = {"0,5": 0.5, "0.5": 0.5, "1e-4": 1e-4, "1/5": 0.2, "1/2,5": 0.4, "40%": 0.4, "0%": 0, "−3": -3, ",5": 0.5}
    known |= {"1.000.000": 10**6, "1,000,000": 10**6, "1 000": 1000, "1.234,5": 1234.5, "1,234.5": 1234.5}
    known |= {"0,004": 0.004, "0.004": 0.004}
    assert {text: parse_number(text) for text in known} == known


@pytest.mark.parametrize("text", ["", "abc", "1/0", "1/2/3", "1,2,3", "nan", "inf", "1e999", "1/1e-320", "5%%", "1 2"])
def test_what_is_not_a_number_is_not_guessed(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("language, point, comma", [("en", 1.5, 1500), ("pt_BR", 1500, 1.5)])
def test_the_language_decides_only_what_is_ambiguous(language, point, comma):
    i18n.set_language(language)
    assert (parse_number("1.500"), parse_number("1,500")) == (point, comma)


@LANGUAGES
@given(st.floats(-1e18, 1e18, allow_subnormal=False), st.dates())
def test_what_a_field_shows_reads_back(language, value, date):
    i18n.set_language(language)
    assert parse_number(number_text(value)) == pytest.approx(value, rel=1e-7, abs=0)
    assert parse_date(date_text(date)) == date


def test_dates_have_the_year_or_the_day_first():
    assert parse_date("2020-03-01") == parse_date("1/3/2020") == datetime.date(2020, 3, 1)
    assert parse_date("30/02/2020") is None
