import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episuite.data.geography.territories import territory
from episuite.data.tables.scenario_tables import read_grid, read_matrix, read_population

PAIR = ["São Paulo", "Rio"]


@pytest.mark.parametrize(
    "text",
    [
        "0,-2\n3,4",
        "Trips\n\n-;-2\n3;4\nSource: a survey",
        ",RIO,sao paulo\nSão Paulo,-2,0\nRio,4,3",
        "from/to,Rio,São Paulo\nRio,4,3\nSão Paulo,-2,0",
        '"Rio" "São Paulo"\n"Rio" 4 3\n"São Paulo" -2 0',
        "Rio,São Paulo\n4,3\n-2,0",
        "Rio,4,3\nSão Paulo,-2,0",
        ",São Paulo,Rio,Total\nSão Paulo,0,-2,-2\nRio,3,4,7\nTotal,3,2,5",
        "from,to,trips\nRio,Rio,4\nRio,São Paulo,3\nSão Paulo,Rio,-2",
        "from,to,2020\nRio,Rio,4\nRio,São Paulo,3\nSão Paulo,Rio,-2\nTotal,,5",
        "Rio,Rio,4\nRio,São Paulo,3\nSão Paulo,Rio,-2",
        "Município de destino;Município de origem;viagens\nRio;Rio;4\nSão Paulo;Rio;3\nRio;São Paulo;-2",
    ],
)
def test_every_layout_of_a_matrix_has_row_as_origin(saved, text):
    assert read_matrix(saved(text), PAIR).tolist() == [[0, -2], [3, 4]]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.data(), st.integers(1, 4), st.sampled_from(["Zone {}", "3500{}"]), st.booleans(), st.booleans())
def test_labels_put_a_matrix_in_the_scenarios_order(saved, data, size, pattern, headed, long):
    names = [pattern.format(index) for index in range(size)]
    matrix = np.array(data.draw(st.lists(st.integers(-9, 99), min_size=size**2, max_size=size**2))).reshape(size, size)
    down, across = (data.draw(st.permutations(range(size))) for _edge in range(2))
    if long:
        rows = [["from", "to", "n"]] * headed + [[names[i], names[j], matrix[i, j]] for i in down for j in across]
    else:
        across = across if headed else down
        rows = [["", *(names[j] for j in across)]] * headed + [[names[i], *matrix[i, across]] for i in down]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    assert np.array_equal(read_matrix(saved(text), names), matrix)


def test_a_matrix_of_all_the_microregions(saved):
    names = territory("brazil-microregions").names
    matrix = np.random.default_rng(1).integers(0, 10**6, (558, 558)) / 100
    lines = [f"{name};" + ";".join(map(str, row.tolist())) for name, row in zip(names, matrix, strict=True)]
    text = ";" + ";".join(names).upper() + "\n" + "\n".join(reversed(lines)).replace(".", ",")
    assert np.array_equal(read_matrix(saved(text), names), matrix)


@pytest.mark.parametrize(
    ("text", "names", "code", "words"),
    [
        ("1,2,3\n4,5,6\n7,8,9", PAIR, "table-shape", ["3 × 3", "2 × 2"]),
        ("1,2\n4,5\n7,8", PAIR, "table-shape", ["3 × 2"]),
        ("1,2,3\n4,5,6", PAIR, "table-shape", ["2 × 3"]),
        (",A,B\nA,1,2\nB,3,4", "ABC", "table-shape", ["2 × 2", "3 × 3"]),
        (",Rio,Sao Pualo\nRio,1,2\nSão Paulo,3,4", PAIR, "table-unknown-name", ["column 3", "mean “São Paulo”"]),
        ("Rioo,Rio,1\nRio,Rio,2", PAIR, "table-unknown-name", ["line 1", "mean “Rio”"]),
        ("Natal,Recife,1\nRio,Rio,2", PAIR, "table-unknown-name", ["line 1", "“Natal”"]),
        (",Rio,rio\nRio,1,2\nSão Paulo,3,4", PAIR, "table-repeated", ["column 3", "column 2"]),
        ("A,B,1\nB,A,2\na,b,3", "AB", "table-repeated", ["line 3", "a → b", "line 1"]),
        ("A,B,\nB,A,2", "AB", "table-missing", ["line 1"]),
        ("A,B,1\nB,A,\n", "AB", "table-missing", ["line 2"]),
        (",A,B\nA,,2\nB,3,4", "AB", "table-missing", ["line 2, column 2"]),
        ("1,nan\n3,4", "AB", "table-not-a-number", ["“nan”"]),
        ("1,2,5\n2,3,5\n3,1,5", "123", "table-ambiguous-layout", ["from, to, value"]),
    ],
)
def test_matrix_refusals(saved, refusal, text, names, code, words):
    refusal(lambda: read_matrix(saved(text), list(names)), code, "table.csv", *words)


def test_names_that_differ_only_by_accent_are_matched_as_written(saved):
    assert read_matrix(saved("Pará,Para,1\nPara,Para,2"), ["Para", "Pará"]).tolist() == [[2, 0], [1, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "region,0-19,20+\nNatal,1200,3400\nRecife,500,700",
        "region;0-19;20+;Total\nNatal;1.200;3.400;4.600\nRecife;500;700;1.200\nTOTAL;1.700;4.100;5.800,0",
        "nome;Código IBGE;UF;População;0-19;20+\nBrasil;1;;5800;1700;4100\nNatal;24;RN;4600;1200;3400\n"
        "Recife;26;PE;1200;500;700",
        "region,0-19,20+\nNatal,1200,3400\nSubtotal,1200,3400\nRecife,500,700\nSubtotal,500,700",
    ],
)
def test_totals_and_codes_are_not_counted_as_people(saved, text):
    table = read_population(saved(text))
    assert (table.regions, table.groups) == (("Natal", "Recife"), ("0-19", "20+"))
    assert table.size.tolist() == [[1200, 3400], [500, 700]]
    assert table.latitude is None
    assert table.longitude is None


@pytest.mark.parametrize("title", ["people", "Total", "2020"])
def test_coordinates_in_any_order_and_a_single_column_of_people(saved, title):
    table = read_population(saved(f"town;LONG;{title};Lat\nNatal;-35,211;884.122;-5,795\nTotal;;884.122;"))
    assert (table.groups, table.size.tolist()) == ((), [[884122]])
    assert (table.latitude.tolist(), table.longitude.tolist()) == ([-5.795], [-35.211])


def test_round_numbers_may_add_up_by_coincidence(saved):
    assert read_population(saved("town,people\nA,500000\nB,300000\nC,200000")).size.sum() == 1e6


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("Natal,100\nRecife,200", "table-shape", ["header", "Natal, 100"]),
        ("town,lat,people\nNatal,-5,100", "table-shape", ["both coordinates"]),
        ("town,people\nNatal,100\nRecife,", "table-missing", ["line 3"]),
        ("town,people\nNatal,100\nRecife\n\nSource: IBGE", "table-missing", ["line 3"]),
        ("town,people\nNatal,100\nnatal,200", "table-repeated", ["line 3", "line 2"]),
        ("town,people\nNatal,100\n,200", "table-unnamed", ["line 3"]),
        ("town,people\nNatal,1,200\nRecife,1,500", "table-unnamed", ["more cells than the header"]),
        ("town,people\nNatal,-100", "table-negative", ["-100"]),
        ("town,lat,lon,people\nNatal,-95,-35,1", "table-coordinate", ["“-95”", "90"]),
        ("town,lat,lon,people\nNatal,-,-35,1", "table-coordinate", ["“-”"]),
        ("town;lat;lon;people\nNatal;-5.8;-35.2;884.122", "table-ambiguous-number", ["884122"]),
        ("town,people\nNorth,300\nA,100\nB,200\nTotal,300", "table-total", ["line 5", "300", "600"]),
        ("town,population,area\nA,1000,20", "table-total", ["“population”"]),
        ("town,people\nBrasil,3579\nNorte,3579\nA,1234\nB,2345", "table-total", ["“Brasil”"]),
        ("town,people\nAcre,3579\nA,1234\nB,2345", "table-total", ["“Acre”", "counted twice"]),
    ],
)
def test_population_refusals(saved, refusal, text, code, words):
    refusal(lambda: read_population(saved(text)), code, "table.csv", *words)


def test_a_datasus_export(public_data):
    table = read_population(public_data / "brazil" / "tabnet_dengue_sc_2018-2021.csv")
    assert table.size.shape == (296, 4)
    assert table.size.sum(axis=0).tolist() == [177, 2069, 11749, 19483]


def test_a_datasus_export_with_subtotals_is_refused(public_data, refusal):
    path = public_data / "brazil" / "tabnet_dengue_mg_2023_weekly.csv"
    refusal(lambda: read_population(path), "table-total", "705,763", "1,411,526", "Remove subtotals")


def test_arrays_are_read_only_doubles(saved):
    population = read_population(saved("town,lat,lon,people\nA,1,2,3"))
    path = saved("1,2\n3,4")
    for array in (read_grid(path), read_matrix(path, PAIR), population.size, population.latitude):
        assert (array.dtype, array.flags.writeable) == (np.float64, False)
