import csv
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episuite.core import i18n
from episuite.core.bundle import resource
from episuite.data.geography.ages import DEFAULT_AGES, band_names, by_year, rebin_contacts, rebin_population
from episuite.data.geography.countries import countries, find_country
from episuite.data.geography.territories import TERRITORIES, territory
from episuite.data.names import fold

bands = st.sets(st.integers(1, 100), max_size=20).map(lambda bounds: [0, *sorted(bounds)])


def records(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_country_is_found_by_its_code_and_both_names():
    assert len(countries()) == 177
    for record in records(resource("data", "countries.csv")):
        for name in filter(None, (record["code"], record["en"], record["pt_BR"], *record["aliases"].split("|"))):
            assert find_country(name.upper()).code == record["code"]
    assert find_country(" africa do sul").code == "ZAF"


def test_a_countrys_name_follows_the_language():
    germany = find_country("DEU")
    try:
        i18n.set_language("pt_BR")
        assert germany.name == "Alemanha"
    finally:
        i18n.set_language("en")
    assert germany.name == "Germany"


def test_unknown_names_get_a_suggestion(refusal):
    refusal(lambda: find_country("Brazill"), "unknown-country", "Did you mean “Brazil”?")
    refusal(lambda: territory("brasil-states"), "unknown-territory", "Did you mean “brazil-states”?")


def test_every_country_has_people_and_contacts():
    for country in countries():
        assert country.population().min() > 0
        assert 5 < max(abs(np.linalg.eigvals(sum(country.contacts().values())))) < 25
        assert np.isfinite(country.contacts([0, 100])["home"]).all()


@pytest.mark.parametrize("setting", ["home", "work", "school", "other"])
def test_brazils_contacts_are_prems_and_not_transposed(public_data, setting):
    name = f"contacts_matrix_{setting.replace('other', 'community')}.csv"
    published = np.loadtxt(public_data / "contacts" / "prem_2021" / name, delimiter=",")
    assert np.allclose(find_country("BRA").contacts(DEFAULT_AGES)[setting], published, rtol=0, atol=1e-12)
    assert not np.allclose(published, published.T, atol=1e-3)


def test_populations_agree_with_the_uns_earlier_revision(public_data):
    rows = records(public_data / "contacts" / "popage_total2020.csv")
    earlier = {next(iter(row.values())): [1000 * float(row[f"age{age}"]) for age in range(0, 101, 5)] for row in rows}
    assert np.allclose(find_country("BRA").population(range(0, 101, 5))[:16], earlier["Brazil"][:16], rtol=0.1)
    errors = [abs(c.population([0])[0] / sum(earlier[c.name]) - 1) for c in countries() if c.name in earlier]
    assert len(errors) > 140
    assert np.median(errors) < 0.025


def test_band_names():
    assert band_names([0, 1, 5, 60]) == ("0", "1-4", "5-59", "60+")
    assert band_names([0]) == ("0+",)
    assert band_names(DEFAULT_AGES)[::15] == ("0-4", "75+")


@pytest.mark.parametrize("ages", [[], [5, 10], [0, 10, 10], [0, 20, 10], [0, 2.5], [0, 101], [0, float("nan")]])
def test_ages_that_are_not_bands(refusal, ages):
    for use in (band_names, find_country("BRA").population, find_country("BRA").contacts):
        refusal(lambda use=use: use(ages), "age-bands", "[0, 20, 60]")


def test_rebinning_worked_on_paper():
    # 100 people under 10 and 910 older; the cut at 5 halves the first source band.
    yearly, contacts = by_year(np.array([100.0, 910.0]), [0, 10]), np.array([[4.0, 2.0], [1.0, 3.0]])
    assert rebin_population(yearly, [0, 5]).tolist() == [50, 960]
    expected = [[2, 4], [(50 * 2 + 910 * 0.5) / 960, (50 * 4 + 910 * 3.5) / 960]]
    assert np.allclose(rebin_contacts(contacts, [0, 10], yearly, [0, 5]), expected)


def test_the_oldest_two_of_17_bands_share_the_contacts_of_75_and_over():
    brazil = find_country("BRA")
    source, split = brazil.contacts()["home"], brazil.contacts(range(0, 85, 5))["home"]
    people = brazil.population(range(0, 85, 5))
    assert np.allclose(split[15:, :15], source[15, :15])
    assert np.allclose(split[:15, 16], source[:15, 15] * people[16] / people[15:].sum())


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.sampled_from(countries()), bands, bands)
def test_rebinning_conserves_people_and_contacts(country, ages, others):
    for coarse in (ages, DEFAULT_AGES, [0]):
        fine = sorted({*coarse, *others})
        starts = [fine.index(age) for age in coarse]
        assert np.allclose(np.add.reduceat(country.population(fine), starts), country.population(coarse))
        for setting, matrix in country.contacts(fine).items():
            totals = country.population(fine)[:, None] * matrix
            merged = np.add.reduceat(np.add.reduceat(totals, starts, axis=0), starts, axis=1)
            assert np.allclose(merged, country.population(coarse)[:, None] * country.contacts(coarse)[setting])


@pytest.mark.parametrize(("key", "count"), list(zip(TERRITORIES, (27, 558), strict=True)))
def test_territories_hold_all_of_brazil_once(key, count):
    regions = territory(key)
    assert regions.population.sum() == 210_147_125
    assert len(set(map(fold, regions.names))) == len(set(regions.codes)) == count
    assert len(set(zip(regions.latitude, regions.longitude, strict=True))) == count
    assert {"São Paulo", "São Paulo (SP)"} & set(regions.names)
    assert not regions.population.flags.writeable


@pytest.mark.parametrize(
    ("key", "column", "typical_km", "worst_km"),
    [("brazil-states", "uf", 15, 60), ("brazil-microregions", "microregion", 15, 100)],
)
def test_territories_agree_with_an_independent_list_of_towns(public_data, key, column, typical_km, worst_km):
    towns = defaultdict(list)
    for town in records(public_data / "geography" / "municipios.csv"):
        towns[int(town[column])].append([float(town[name]) for name in ("pop_21", "lat", "lon")])
    regions = territory(key)
    assert regions.codes == tuple(sorted(towns))
    parts = [np.array(towns[code]) for code in regions.codes]
    assert np.allclose(regions.population, [part[:, 0].sum() for part in parts], rtol=0.12)
    latitude, longitude = np.array([np.average(part[:, 1:], axis=0, weights=part[:, 0]) for part in parts]).T
    km = 111.2 * np.hypot(regions.latitude - latitude, (regions.longitude - longitude) * np.cos(np.radians(latitude)))
    assert np.median(km) < typical_km
    assert km.max() < worst_km


def test_the_states_names(public_data):
    states = territory("brazil-states")
    expected = {int(state["uf"]): state["name"] for state in records(public_data / "geography" / "ufs.csv")}
    assert dict(zip(states.codes, states.names, strict=True)) == expected


def test_every_bundled_file_is_credited():
    notices = {resource("data", name) for name in ("NOTICE.md", "NOTICE.pt_BR.md")}
    for path in set(resource("data").iterdir()) - notices:
        assert all(f"`{path.name}`" in notice.read_text(encoding="utf-8") for notice in notices)
