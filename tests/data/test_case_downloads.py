"""Real downloads against their known totals, and the command."""

import csv
import io

import pytest
import typer
from typer.testing import CliRunner

from episuite.cli.table import table_command
from episuite.data.cases.reading import read_cases

PANEL, MG = "brazil/HIST_PAINEL_COVIDBR_2021_Parte2_06jul2021.csv", "brazil/tabnet_dengue_mg_2023_weekly.csv"
SIDRA, IBGE = "brazil/sidra_tabela9606_rj.csv", "brazil/ibge_estimativa_dou_2020.xls"
AREA = "1"


@pytest.mark.parametrize(
    ("file", "column", "where", "total"),
    [
        (PANEL, "casosNovos", {"regiao": "Brasil"}, 297_874),
        (PANEL, "casosNovos", {"level": "state"}, 297_874),
        (PANEL, "casosNovos", {"codmun": 355030}, 11_037),
        ("brazil/HIST_PAINEL_COVIDBR_20ago2020_MT.csv", "obitosNovos", {}, 2_457),
        ("brazil/HOJE_PAINEL_COVIDBR_13jul2020.xlsx", "casosAcumulado", {"estado": "RO", "codmun": ""}, 27_050),
        ("brazil/arquivo_geral.csv", "casosNovos", {}, 105_222),
        ("brazil/brasilio_caso_full_2020-05-03.csv", "new_confirmed", {"place_type": "state"}, 96_950),
        ("brazil/brasilio_caso_full_ariquemes.csv", "new_deaths", {}, 497),
        ("brazil/wcota_cases-brazil-states.csv", "newDeaths", {"state": "TOTAL"}, 662_891),
        ("brazil/infodengue_fortaleza_2014-2024.csv", "casos", {}, 271_916),
        ("brazil/infodengue_sao_paulo_2023-2024.csv", "casos_est", {}, 823_762.5),
        (MG, "value", {}, 705_763),
        (MG, "value", {AREA: "Belo Horizonte"}, 54_020),
        ("brazil/tabnet_dengue_sc_2018-2021.csv", "value", {"municipio de notificacao": "Joinville"}, 25_229),
        (SIDRA, "Total", {AREA: "Rio de Janeiro"}, 16_055_174),
        (SIDRA, "Total", {AREA: "Rio de Janeiro", "Idade": "0 a 4 anos"}, 875_769),
        (SIDRA, "Total", {AREA: "Rio de Janeiro (RJ)"}, 6_211_223),
        ("brazil/dengue_brazil_month_by_year.xlsx", "value", {"Ano": 2024}, 6_426_772),
        (IBGE, "População estimada", {AREA: "Rondônia"}, 1_796_460),
        (IBGE, "População estimada", {"Nome do município": "Ariquemes"}, 109_523),
        ("outbreaks/influenza_england_1978_school.csv", "in_bed", {}, 1_559),
        ("outbreaks/flu1918_baltimore_incidence.csv", "cases", {}, 6_202),
        ("outbreaks/sars2003_hong_kong_incidence.csv", "cases", {}, 1_467),
        ("outbreaks/measles_hagelloch_1861.csv", "date_of_death", {}, 12),
        ("outbreaks/ebola_sim_linelist.csv", "date_of_onset", {"outcome": "Death"}, 2_564),
    ],
)
def test_totals(public_data, file, column, where, total):
    series = read_cases(public_data / file, column, where=where)
    assert series.values.sum() == total
    assert [note.text for note in series.notes if note.serious] == []


@pytest.mark.parametrize(
    ("file", "column", "rows", "total"),
    [
        ("outbreaks/sars2003_hong_kong_serial_interval.csv", "probability", 25, 1),
        ("outbreaks/flu1918_baltimore_serial_interval.csv", "probability", 12, 1),
        ("outbreaks/covid19_hong_kong_secondary_cases.csv", "secondary_cases", 290, 169),
        ("contacts/brazil_age_distribution.csv", "value", 85, 211_574_458),
        ("geography/municipios.csv", "pop_21", 5_570, 213_317_639),
    ],
)
def test_whole_tables(public_data, file, column, rows, total):
    (app := typer.Typer()).command()(table_command)
    cleaned = list(csv.DictReader(io.StringIO(CliRunner().invoke(app, [str(public_data / file)]).stdout)))
    assert (len(cleaned), sum(float(row[column]) for row in cleaned)) == (rows, pytest.approx(total, abs=2e-3))


def test_adding_the_ministrys_levels_is_warned_of(public_data):
    series = read_cases(public_data / PANEL, "casosNovos")
    assert (series.values.sum(), series.notes[0].code, series.notes[0].serious) == (893_622, "mixed-levels", True)


def test_chinas_active_cases(public_data):
    files = sorted((public_data / "jhu").glob("*.csv"))
    series = read_cases(files, where={"Country/Region": "China"}, derive="active = confirmed - recovered - deaths")
    assert series.rows()[-1] == ["2020-07-31", "87655", "4661", "80787", "2207"]


def test_the_command(saved):
    app = typer.Typer()
    app.command()(table_command)
    path = str(saved("Município;Semana 01;Semana 02\n=A1;1.200,0;-2\nNatal;3;-\n"))
    summed = CliRunner().invoke(app, [path, "--column", "value", "--year", "2023"])
    assert summed.stdout == "date,value\n2023-01-01,1203\n2023-01-08,-2\n"
    assert "Negative" in summed.stderr
    whole = CliRunner().invoke(app, [path, "--year", "2023", "--where", "municipio==A1"])
    assert whole.stdout == "Município,date,value\n'=A1,2023-01-01,1200\n'=A1,2023-01-08,-2\n"
