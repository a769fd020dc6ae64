"""The general rules, on small files."""

import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.data.cases.cleaning import clean_table
from episuite.data.cases.options import ReadOptions
from episuite.data.cases.reading import open_file, read_cases
from episuite.data.tables.dates import week_start

MARCH = "2020-03-12=1 2020-03-13=20"


def text_of(series):
    return " ".join("=".join(row) for row in series.rows())


@pytest.mark.parametrize(
    "style",
    [
        *("2020-03-{}", "{}/03/2020", "3/{}/20", "{}.3.2020", "202003{}", "2020/3/{} 23:59", "2020-03-{}T00:00:00Z"),
        *("{} de março de 2020", "March {}th, 2020", "{}-MAR-20", "Thu, {} Mar 2020", "3/{}/2020 1:05:00 PM"),
    ],
)
def test_dates_in_any_style(saved, style):
    path = saved(f"Data;Casos\n{style.format(13)};20\n{style.format(12)};1\n")
    assert text_of(read_cases(path, "casos")) == MARCH


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("date,n\n43902,1\n43903.5,20\n", {}, MARCH),
        ("2020-03-12,1\n2020-03-13,20\n", {"column": "2"}, MARCH),
        ("Report, 2020\n\ndate,n\n2020-03-12,1*\n\n2020-03-13,20(1)\nTotal,21\nFonte: x,2020\n(1) late\n", {}, MARCH),
        ("date,n\n2020-03-12,1\ndate,n\n2020-03-13,20\n\nPrinted on,2024-01-01 by us\n", {}, MARCH),
        ("ano,mes,dia,n\n2020,3,12,1\n2020,3,13,20\n", {}, MARCH),
        ("date,n\n12/mar,1\n13/mar,20\n", {"year": 2020}, MARCH),
        ("day,n\n0,1\n1,20\n", {"start": "2020-03-12"}, MARCH),
        (
            "uf;data;n\nSP;2020-03-12;1\n;2020-03-13;20\nRJ;2020-03-12;5\n;2020-03-13;7\n",
            {"where": {"uf": "SP"}},
            MARCH,
        ),
        ("Province/State,Country/Region,3/1/20,3/2/20\n,Brazil,1,2\n", {}, "2020-03-01=1 2020-03-02=2"),
        ("id,SEM_PRI\nA,202013\nB,202013\n", {"column": "SEM_PRI"}, "2020-03-22=2"),
        ("day,n\n0,1\n1,20\n", {}, "0=1 1=20"),
        ("town,12/03/2020,13/03/2020,Total\nA,1,15,16\nB,-,5,5\nTotal,1,20,21\n", {}, MARCH),
        ("town,43902,43903,43904\nA,1,20,\n", {}, MARCH),
        ("date,uf,n\n2020-03-12,SP,1\n2020-03-13,sp ,20\n2020-03-13,RJ,7\n", {"where": {"UF": "SP"}}, MARCH),
        ("date,n\n01/02/2020,1\n", {"order": "mdy"}, "2020-01-02=1"),
        ("date;n\n2020-03-12;1.234\n", {"decimal": "comma"}, "2020-03-12=1234"),
        ("date;n;taxa\n2020-03-12;1.234;0,5\n", {"column": "n"}, "2020-03-12=1234"),
        ("SE,n\n202053,1\n202101,2\n", {}, "2020-12-27=1 2021-01-03=2"),
        ("ano,semana,n\n2014,53,1\n2015,1,2\n", {}, "2014-12-28=1 2015-01-04=2"),
        ("semana,n\n1,5\n2,6\n", {"year": 2024}, "2023-12-31=5 2024-01-07=6"),
        ("uf;SE 52;SE 53;SE 1\nA;1;2;3\n", {"year": 2020}, "2020-12-20=1 2020-12-27=2 2021-01-03=3"),
        ("Semana;2019;2020\nSemana 52;1;2\nSemana 53;-;3\n", {}, "2019-12-22=1 2020-12-20=2 2020-12-27=3"),
        ("Semana;2019;2020\n1;1;2\n2;5;3\n", {}, "2018-12-30=1 2019-01-06=5 2019-12-29=2 2020-01-05=3"),
        ("Casos por semana\nuf;1;2;3\nA;7;0;9\nB;1;1;1\n", {"year": 2023}, "2023-01-01=8 2023-01-08=1 2023-01-15=10"),
        ("Ano;Jan;Fev\n2019;1;2\n2020;3;4\n", {}, "2019-01-01=1 2019-02-01=2 2020-01-01=3 2020-02-01=4"),
        ("Mês;2019;2020\nJaneiro;1;3\nMarço;2;4\n", {}, "2019-01-01=1 2019-03-01=2 2020-01-01=3 2020-03-01=4"),
        ("mes;n\ndez/19;1\njan/20;2\n", {}, "2019-12-01=1 2020-01-01=2"),
        ("Período:2023\nMunicípio;Ign/Em Branco;Jan;Fev;Total\nA;1;2;3;6\n", {}, "2023-01-01=2 2023-02-01=3"),
        ('Período:2023\n"Município";"2023";"Total"\n"1 A";4;4\n"2 B";5;5\n"Total";9;9\n', {}, "2023-01-01=9"),
        ("year,n\n2019,2020\n2020,2021\n", {"column": "n"}, "2019-01-01=2020 2020-01-01=2021"),
        ("date,n\n2020-03-11,4\n2020-03-12,5\n2020-03-13,25\n", {"convert": "new"}, MARCH),
        ("date,n\n2020-03-12,1\n2020-03-13,19\n", {"convert": "total"}, MARCH),
        ("onset\n1 March 2020\n3 March 2020\n3 March 2020\n", {}, "2020-03-01=1 2020-03-02=0 2020-03-03=2"),
        ("who,onset,died\nA,2020-03-01,\nB,2020-03-01,2020-03-09\nC,,\n", {"column": "onset"}, "2020-03-01=2"),
    ],
)
def test_layouts(saved, text, options, expected):
    assert text_of(read_cases(saved(text), **options)) == expected


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("date,n\n01/02/2020,1\n02/02/2020,1\n", "table-which-order", ["line 2", "01/02/2020", "--order dmy"]),
        ("date,n\n20-03-14,1\n20-03-15,1\n", "table-which-order", ["--order ymd"]),
        ("date,n\n13/02/2020,1\n02/14/2020,1\n", "table-mixed-dates", ["line 3", "line 2"]),
        ("date,n\n2020-11-03,1\n2020-12-03,1\n13/03/2020,1\n", "table-mixed-dates", ["swapped"]),
        ("date,n\n2020-03-01,1.234\n2020-03-02,5\n", "table-which-decimal", ["line 2", "--decimal comma"]),
        ("date;n\n2020-03-01;1.5\n2020-03-02;2,5\n", "table-mixed-marks", ["line 3"]),
        ("date,n\n2020-03-01,1\n2020-03-02,1,234\n", "table-shape", ["line 3", "234"]),
        ("date,n\n2020-03-01,1\n2020-03-02,few\n2020-03-03,2\n", "table-not-a-number", ["line 3", "few"]),
        ("date,n\n2020-02-30,1\n2020-03-02,5\n", "table-not-a-date", ["line 2", "2020-02-30"]),
        ("date,n\n2O20-03-01,1\n2020-03-02,5\n2020-03-03,5\n", "table-not-a-date", ["line 2", "2O20"]),
        ("date,n\n2020-03-02,5\n2020-03-03,5\n2020-0,1\n", "table-not-a-date", ["line 4"]),
        ("date,n\n2020-03-02,5\n2020-03-03,5\n\nlater 3,1\n", "table-not-a-date", ["line 5"]),
        ("SE,n\n202352,1\n202353,5\n", "table-not-a-date", ["line 3", "2023 has no"]),
        ("uf,Semana 01,Semana 02\nA,1,2\n", "table-which-year", ["--year"]),
        ("uf,2020-03-01,oops,2020-03-03\nA,1,2,3\n", "table-not-a-date", ["oops"]),
        ("sent,seen,n\n2020-03-01,2020-03-02,1\n2020-03-02,2020-03-04,1\n", "table-which-time", ["--time sent"]),
        ("<html><table>", "table-not-text", ["web page"]),
        ("date,n\n", "table-empty", []),
    ],
)
def test_ambiguities_are_refused_with_the_place_and_the_fix(saved, refusal, text, code, words):
    refusal(lambda: read_cases(saved(text), "value" if text.startswith("uf") else "n"), code, *words)


@pytest.mark.parametrize(
    ("rows", "code", "lines"),
    [
        (["01,A,1", "04,A,2"], "gaps", (3,)),
        (["01,A,1", "02,A,", "03,A,2"], "missing", (3,)),
        (["01,A,1", "02,A,1", "02,a,1"], "duplicates", (3, 4)),
        (["01,A,5", "02,A,-2"], "negative", (3,)),
        (["01,Land,60", "01,A,25", "01,B,35"], "mixed-levels", (2,)),
        (["01,Total,70", "01,A,25", "01,B,35"], "totals", (2,)),
    ],
)
def test_anomalies_are_reported_by_line(saved, rows, code, lines):
    series = read_cases(saved("date,place,n\n" + "".join(f"2020-03-{row}\n" for row in rows)), "n")
    assert [note.lines for note in series.notes if note.code == code] == [lines]
    assert 0 not in series.values


def test_weeks_begin_on_sunday_and_some_years_have_53():
    assert all(datetime.date.fromordinal(week_start(year, 1)).weekday() == 6 for year in range(1990, 2040))
    long_years = [year for year in range(2005, 2026) if week_start(year + 1, 1) - week_start(year, 1) == 371]
    assert long_years == [2008, 2014, 2020, 2025]


def test_files_are_joined_by_date_and_missing_stays_missing(tmp_path, refusal):
    files = [tmp_path / "covid_confirmed.csv", tmp_path / "covid_deaths.csv"]
    files[0].write_text("date,n\n2020-03-01,10\n2020-03-02,20\n")
    files[1].write_text("date,n\n2020-03-02,3\n")
    series = read_cases(files, "n", derive="alive = confirmed − deaths")
    np.testing.assert_array_equal(series["alive"], [np.nan, 17])
    assert list(series.to_pandas()) == ["date", "confirmed", "deaths", "alive"]
    refusal(lambda: read_cases(files, "n", derive="x = confirmed - death"), "table-formula", "“deaths”")


def test_options_are_plain_data(refusal):
    choices = ReadOptions(column="n", where={"uf": ("SP", "RJ")}, start=datetime.date(2020, 1, 1), order="dmy")
    assert ReadOptions.from_dict(choices.to_dict()) == choices
    refusal(lambda: ReadOptions.from_dict({"order": "day"}), "table-choice", "dmy")


@settings(max_examples=120)
@given(
    st.lists(st.integers(0, 3_000_000), min_size=1, max_size=6),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d 00:00:00"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["", ",", ".", " "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.tuples(*[st.booleans()] * 4),
)
def test_any_way_of_saving_gives_the_series_or_a_question(saved, counts, style, separator, mark, encoding, flags):
    wide, backwards, titled, totalled = flags
    days = [datetime.date(2021, 3, 10 + k) for k in range(len(counts))]
    pairs = [(day.strftime(style), f"{n:,}".replace(",", mark)) for day, n in zip(days, counts, strict=True)]
    pairs = pairs[:: -1 if backwards else 1] + [("Total", str(sum(counts)))] * totalled
    rows = [("Município", "value"), *pairs]
    rows = [("Município", *(day for day, _n in pairs)), ("Maceió", *(n for _day, n in pairs))] if wide else rows
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows([["Casos"], []] * titled + rows + [["Fonte: SES"]] * titled)
    try:
        series = read_cases(saved(stream.getvalue().encode(encoding)), "value")
    except ScenarioError as error:
        assert error.problems[0].code in ("table-which-order", "table-which-decimal"), str(error)
    else:
        assert (series.dates.tolist(), series.values.tolist()) == (days, counts)


PIECES = ["date", "n", "semana", "ano", "1", "2020", "13/01/2020", "Jan", "Semana 53", "1.234", "-", "", "Total", '"']


@settings(max_examples=400)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=4), max_size=5), st.sampled_from([None, "n", "2"]))
def test_no_table_crashes_the_reader(saved, rows, column):
    path = saved("\n".join(map(",".join, rows)))
    for read in (
        lambda: read_cases(path, column, year=2020).rows(),
        lambda: list(clean_table(open_file(path, ReadOptions(), Progress()), ReadOptions(), str).rows()),
    ):
        try:
            assert read()
        except ScenarioError as error:
            assert str(error)


def test_weeks_that_are_dated_by_their_last_day_say_how_they_are_shown(saved):
    (note,) = read_cases(saved("week_ending,n\n2024-01-13,34\n2024-01-20,139\n2024-01-27,54"), "n").notes
    assert note.text.endswith("shown by their first day: 2024-01-13 as 2024-01-07.")
    assert not note.serious
