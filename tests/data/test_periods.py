"""Periods, totals and years: what a file settles is read rightly, and what it does not is warned of or asked."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episuite.core.progress import Progress
from episuite.data.cases.cleaning import clean_table
from episuite.data.cases.options import AmbiguityError, ReadOptions
from episuite.data.cases.reading import open_file, read_cases


@pytest.fixture(scope="module")
def read(saved):
    """The column `n` of a table whose lines are separated by bars."""
    return lambda text, column="n", **options: read_cases(saved(text.replace("|", "\n")), column, **options)


def covered(series):
    """Each count as first day/number of days=value."""
    return " ".join(
        f"{datetime.date.fromordinal(int(start))}/{end - start:g}={value:g}"
        for start, end, value in zip(series.starts, series.ends, series.values, strict=True)
    )


def warnings(series):
    return {note.code for note in series.notes if note.serious}


WEEKS = "2023-12-31/7=5 2024-01-07/7=8"
DAYS = "2024-03-01/1=5 2024-03-02/1=8"
ISO = "2025-12-22/7=5 2025-12-29/7=8"
QUARTERS = "2023-10-01/92=5 2024-01-01/91=8"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (f"{heading},n|2024-01-06,5|2024-01-13,8", WEEKS)
            for heading in ("week_ending", "WeekEndingDate", "fim_semana", "Woche Enddatum")
        ),
        ("n;Semana terminada el|8;13/01/2024|5;06/01/2024", WEEKS),
        ("week,n|w/e 6 Jan 2024,5|w/e 13 Jan 2024,8", WEEKS),
        ("end_date,start_date,n|2024-01-06,2023-12-31,5|2024-01-13,2024-01-07,8", WEEKS),
        ("week;n|31/12/2023 - 06/01/2024;5|07/01/2024 - 13/01/2024;8", WEEKS),
        ("semana;n|31/12 a 06/01/2024;5|07 a 13/01/2024;8", WEEKS),
        ("Zeitraum;n|31.12.-06.01.2024;5|07.01.-13.01.2024;8", WEEKS),
        ("period;n|Dec 31, 2023 – Jan 6, 2024;5|Jan 7–13, 2024;8", WEEKS),
        ("period;n|7-13 January 2024;8|31 Dec - 6 Jan 2024;5", WEEKS),
        ("period;n|2023-12-31/2024-01-06;5|2024-01-07 to 2024-01-13;8", WEEKS),
        ("period;n|2023-12-31 - 2024-01-07;5|2024-01-07 - 2024-01-14;8", WEEKS),
        ("SE;n|SE 1 (31/12/2023 a 06/01/2024);5|SE 2 (07/01/2024 a 13/01/2024);8", WEEKS),
        ("week;n|02/04/2024 - 02/10/2024;5", "2024-02-04/7=5"),
        ("period;n|2024-01-01 to 2024-01-10;5|2024-01-11 to 2024-01-14;8", "2024-01-01/10=5 2024-01-11/4=8"),
        ("yy,SE,n|24,1,5|24,2,8", WEEKS),
        ("Data source,Ministry|week_start,n|2023-12-31,5|2024-01-07,8", WEEKS),
        ("n,week_ending|5,45297|8,45304", WEEKS),
        ("epiweek,n|2024-W01,5|2024-W02,8", WEEKS),
        ("week,n|2025-W52,5|2026-W01,8", ISO),
        ("week,n|2026W01,8|2025W52,5", ISO),
        ("semana,n|2025-W52,5|2026-W01,8", ISO),
        ("epi_week,n|2026-W53,5|2027-W01,8", "2026-12-28/7=5 2027-01-04/7=8"),
        *(
            (f"year;{week};n|2025;52;5|2026;1;8", ISO)
            for week in ("Berichtswoche", "Wochennummer", "kalendervecka", "weeknummer", "settimana epidemiologica")
        ),
        ("iso_year,week,n|2025,52,5|2026,1,8", ISO),
        *(
            (f"{names};n|2025;52;5|2026;1;8", ISO)
            for names in ("Jahr;KW", "anno;settimana", "År;Vecka", "année;semaine")
        ),
        ("year,week,n|2026,53,5|2027,1,8", "2026-12-28/7=5 2027-01-04/7=8"),
        ("week,n|2025-W53,5|2026-W01,8", "2025-12-28/7=5 2026-01-04/7=8"),
        ("date,n|2024-01-31,5|2024-02-29,8|2024-03-31,2", "2024-01-01/31=5 2024-02-01/29=8 2024-03-01/31=2"),
        ("Monatsende;n|29.02.2024;8|31.01.2024;5|30.04.2024;1", "2024-01-01/31=5 2024-02-01/29=8 2024-04-01/30=1"),
        *((f"period;n|{a};5|{b};8", QUARTERS) for a, b in [("2023-Q4", "2024Q1"), ("Q4 2023", "1º trimestre de 2024")]),
        *(
            (f"year,{heading},n|2024,366,5|2025,1,8", "2024-12-31/1=5 2025-01-01/1=8")
            for heading in ("doy", "day_of_year", "Dia do ano")
        ),
        *(
            (f"date,kind,n|2024-03-01,{whole},5|2024-03-02,{whole},8|2024-03-02,a,6|2024-03-02,b,2", DAYS)
            for whole in ("All cases", "Todos los casos")
        ),
        ("ano;trimestre;n|2023;4;5|2024;1;8", QUARTERS),
        ("year,qtr,n|2023,Q4,5|2024,Q1,8", QUARTERS),
        ("quarter_end,n|2023-12-31,5|2024-03-31,8", QUARTERS),
        ("season,week,n|2023/24,2,8|2023/24,1,5", WEEKS),
        ("flu,week,n|2022-23,52,5|2022-23,1,8", "2022-12-25/7=5 2023-01-01/7=8"),
        ("temporada,SE,n|22/23,1,8|22/23,2,1|22/23,52,5", "2022-12-25/7=5 2023-01-01/7=8 2023-01-08/7=1"),
        ("season,month,n|2022-2023,Dec,5|2022-2023,Jan,8", "2022-12-01/31=5 2023-01-01/31=8"),
        (
            "SE,n,tahun|1,5,2023|2,8,2023|1,1,2024|2,2,2024",
            "2023-01-01/7=5 2023-01-08/7=8 2023-12-31/7=1 2024-01-07/7=2",
        ),
        *(
            (f"date,n|{units}|2024-03-01,5|2024-03-02,8", "2024-03-01/1=5 2024-03-02/1=8")
            for units in ("#date,#affected+infected", "YYYY-MM-DD,persons", ",persons", "TT.MM.JJJJ,Anzahl", "#date,")
        ),
    ],
)
def test_each_count_knows_its_period(read, text, expected):
    series = read(text)
    assert (covered(series), warnings(series)) == (expected, set())


@pytest.mark.parametrize(
    ("text", "options", "code", "expected"),
    [
        ("date,n|2024-01-06,5|2024-01-13,8|2024-01-20,1", {}, "weeks", "2024-01-06/7=5"),
        ("year,day,n|2023,364,4|2023,365,5|2024,1,8|2024,364,1", {}, "day-numbers", "2023-12-30/1=4 2023-12-31/1=5"),
        *(
            (f"{heading},SE,n|{a},1,2|{a},2,4|{b},1,3|{b},2,4", {"year": 2024}, "year", WEEKS)
            for heading, a, b in [("season", "last", "this"), ("group", "FY23", "FY24")]
        ),
        ("yil,SE,n|2024,1,5|2024,2,8", {}, "year", WEEKS),
        ("year,week,n|2026,1,5|2026,2,8", {}, "weeks", "2026-01-04/7=5"),
        (
            "SE,n|51,4|52,5|1,8|2,1|51,6|52,7|1,9",
            {"year": 2022},
            "new-year",
            "2022-12-18/7=4 2022-12-25/7=5 2023-01-01/7=8",
        ),
        ("season,SE,n|" + "|".join(f"2022/23,{week},1" for week in range(1, 53)), {}, "seasons", "2022-07-03/7=1"),
        ("date,n|2024-03-01,5|pendente,3|2024-03-02,8", {}, "not-dates", "2024-03-01/1=5 2024-03-02/1=8"),
        ("from,to,n|2024-01-01,2024-12-31,50|2024-01-07,2024-01-13,8", {}, "periods", "2024-01-01/366=50"),
        (
            "date,place,n|2024-03-01,A,5|2024-03-01,Total north,5|2024-03-01,Total south,9",
            {},
            "totals",
            "2024-03-01/1=5",
        ),
    ],
)
def test_what_the_file_cannot_settle_is_warned_of(read, text, options, code, expected):
    series = read(text, **options)
    assert code in warnings(series)
    assert covered(series).startswith(expected)


def test_day_numbers_that_run_on_through_new_year_stay_numbers(read):
    series = read("year,day,n|2023,60,4|2023,61,5|2024,62,8")
    assert (series.dated, series.days.tolist()) == (False, [60, 61, 62])


@pytest.mark.parametrize(
    "text",
    [
        "onset|pending|2024-03-01|2024-03-02|2024-03-02",
        "id,onset|A1,pending|A2,2024-03-01|A3,2024-03-02|A4,2024-03-02",
        "sintomas,sexo|aguardando,F|a definir,M|2024-03-01,M|2024-03-02,F|2024-03-02,F",
    ],
)
def test_a_first_case_with_no_date_is_not_the_header(read, text):
    series = read(text, "onset" if "onset" in text else "sintomas")
    assert (covered(series), warnings(series)) == ("2024-03-01/1=1 2024-03-02/1=2", {"not-dates"})


def test_the_choice_of_weeks_settles_it(read):
    ending = read("date,n|2024-01-06,5|2024-01-13,8", weeks="ending")
    assert (covered(ending), [(note.code, note.serious) for note in ending.notes]) == (WEEKS, [("weeks", False)])
    text = "tahun,minggu,n|2025,51,1|2025,52,5|2026,1,8|2026,2,8"
    with pytest.raises(AmbiguityError, match="--weeks iso"):
        read(text, time="minggu")
    assert ISO in covered(read(text, time="minggu", weeks="iso"))


def test_no_option_is_offered_that_cannot_give_a_series(read):
    with pytest.raises(AmbiguityError) as question:
        read("tick,place,deaths,n|1,A,4,5|2,A,1,8|3,A,9,2")
    assert question.value.answers == (("tick", "tick"),)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("01,A,Confirmed,5|02,A,Total,8", [5, 8]),
        ("01,A,Confirmed,5|01,A,Probable,2|01,A,Total,7|02,A,Total,8", [7, 8]),
        ("01,A,Confirmed,5|01,A,Total,5|01,B,Total,20|02,B,Confirmed,8", [25, 8]),
        ("01,A,Confirmed,5|01,B,Confirmed,2|01,,Total,7|02,,Total,8", [7, 8]),
        ("01,A,M,5|01,A,F,1|01,A,Total,6|01,Total,M,5|01,Total,F,1|01,Total,Total,6", [6]),
        ("01,A,M,50|01,A,F,<5|01,A,Total,53", [53]),
    ],
)
def test_a_total_counts_only_where_its_parts_are_absent(read, rows, expected):
    series = read("date,place,kind,n|" + "|".join(f"2024-03-{row}" for row in rows.split("|")))
    assert (series.values.tolist(), warnings(series)) == (expected, set())


@pytest.mark.parametrize(("total", "expected"), [(13, set()), (20, {"totals"})])
def test_wide_totals_and_subtotals_are_checked(read, total, expected):
    assert warnings(read(f"town,2024-03-01,2024-03-02,Total|A,5,8,{total}|B,1,1,2", "value")) == expected
    indented = read(f"town,2024-03-01,2024-03-02|North,{total},2|..A,5,1|..B,8,1", "value")
    assert warnings(indented) == {f"sub{code}" for code in expected}


def test_mondays_total_covers_the_weekend(read):
    days = [day for day in (datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in range(33)) if day.weekday() < 5]
    totals = read("date,n|" + "|".join(f"{day},{100 * day.toordinal() % 10**6}" for day in days), convert="new")
    new = read("date,n|" + "|".join(f"{day},{100 if day.weekday() else 300}" for day in days[1:]))
    missing = read("date,n|" + "|".join(f"{day},100" for day in days))
    for series in (totals, new, missing):
        assert set(series.values / (series.ends - series.starts)) == {100}


def test_a_total_dated_by_its_weeks_end_keeps_its_date(read):
    text = "week_ending,cumulative|2023-12-30,10|2024-01-06,15|2024-01-13,23"
    totals = read(text, "cumulative")
    assert (totals.on_date, str(totals.dates[0])) == (True, "2023-12-30")
    assert covered(read(text, "cumulative", convert="new")) == WEEKS


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_running_totals_of_places_that_skip_dates(read, seed, restarting, flagged):
    random = np.random.default_rng(seed)
    new, reported = random.integers(1, 20, (3, 12)), random.random((3, 12)) < 0.7
    reported[:, [0, 5, -1]] = reported[0] = True
    totals = np.cumsum(new, axis=1) + 500
    if restarting:
        totals[:, 6:] = np.cumsum(new[:, 6:], axis=1)
    rows = [
        f"{np.datetime64('2023-12-26') + day},{'ABC'[place]},{flagged and day == 11},{totals[place, day]}"
        for place, day in random.permutation(np.argwhere(reported))
    ]
    series = read("date,place,is_last,n|" + "|".join(rows), convert="new")
    assert (series.values.sum(), series.values.min() > 0, warnings(series)) == (new[:, 1:].sum(), True, set())


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("ano,mes,n|2023,11,90|2023,12,100|2024,1,7|2024,2,19", "n", [10, 7, 12]),
        ("month,cases_year_to_date|2023-11,10000|2023-12,12000|2024-01,15000", "cases_year_to_date", [2000, 15000]),
        ("ano,se,uf,n|2023,51,A,90|2023,51,B,50|2023,52,A,95|2024,1,A,4|2024,2,A,9|2024,2,B,7", "n", [5, 4, 12]),
        ("month,ytd|2023-01,4|2023-02,9", "ytd", [4, 5]),
        ("date,n|2024-03-01,90|2024-03-02,100|2024-03-03,0|2024-03-04,120|2024-03-05,121", "n", [10, -100, 120, 1]),
    ],
)
def test_totals_that_restart_each_year(read, text, column, expected):
    series = read(text, column, convert="new")
    assert (series.values.tolist(), bool(warnings(series))) == (expected, min(expected) < 0)


def test_suppressed_counts_are_censored(read):
    series = read("date,town,n|2024-03-01,A,<5|2024-03-02,A,7|2024-03-02,B,1-4|2024-03-03,A,*|2024-03-04,A,9")
    np.testing.assert_array_equal(series.values, [np.nan, 7, np.nan, 9])
    np.testing.assert_array_equal(series.bounds("value"), [[0, 8, 0, 9], [4, 11, np.inf, 9]])
    assert warnings(series) == {"censored"}


def test_a_line_list_with_a_word_among_its_dates(read):
    series = read("onset,id|unbekannt,1|2024-03-01,2|2024-03-02,3|2024-03-02,4|TBC,5", "onset")
    assert series.values.tolist() == [1, 2]
    assert [note.lines for note in series.notes if note.serious] == [(2, 6)]


def test_tags_still_name_their_columns_and_states_answer_to_both_names(read):
    text = "date,uf,n|#date,#adm1,#affected|2024-03-01,AM,5|2024-03-01,SP,8"
    assert read(text, "#affected", where={"uf": "Amazonas"}).values.tolist() == [5]


def test_the_whole_table_keeps_ranges_and_suppressed_cells(saved):
    frame = open_file(saved("town,7-13 Jan 2024,14-20 Jan 2024\nA,<5,8\nB,6,7\n"), ReadOptions(), Progress())
    assert next(clean_table(frame, ReadOptions(), str).rows()) == ("A", "2024-01-07/2024-01-13", "<5")
    assert frame.rows_in_file == 2
