"""Backtests on Brazilian dengue and COVID-19, as the manual reports them.

    python -m benchmarks.backtests FOLDER [--development]

FOLDER holds InfoDengue's files and wcota/covid19br's file by state, under the names below. The filter's constants and
these two models were settled on the series of `--development` and on simulated outbreaks.
"""

import argparse
import datetime
import time
from pathlib import Path
from typing import Any

from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.inference.particle_filter.backtest import run_backtest
from episuite.simulation.scenario import Scenario, validate

COVID_FILE = "wcota_cases-brazil-states.csv"
# IBGE's estimates for 2020, rounded.
STATES = {"SP": 46.3e6, "AM": 4.2e6}
OTHER_STATES = {"MG": 21.3e6, "RJ": 17.4e6, "BA": 14.9e6, "RS": 11.4e6, "PA": 8.7e6, "GO": 7.1e6, "RO": 1.8e6}


def seirs(name: str, size: float, start: datetime.date, rates: dict[str, float], fit: dict[str, Any]) -> dict[str, Any]:
    moves = [("infections", "S", "E", "beta * contact(I)"), ("onsets", "E", "I", "sigma")]
    moves += [("recoveries", "I", "R", "gamma"), ("waning", "R", "S", "xi")]
    return {
        "format": 1,
        "name": name,
        "kind": "compartments",
        "run": {"start": start, "days": 365},
        "population": {"size": size},
        "compartments": {"S": "rest", "E": 10, "I": 10, "R": 0},
        "parameters": rates,
        "transitions": [
            {"name": move, "from": source, "to": target, "rate": rate, "infection": source == "S"}
            for move, source, target, rate in moves
        ],
        "fit": fit | {"forecast": {"weeks": 8}},
    }


def dengue(
    city: str, file: str, size: float, start: datetime.date, last: datetime.date | None = None
) -> dict[str, Any]:
    """The mosquito is folded into the latent period, for a generation of 17 days. The values are illustrative."""
    observe = {"casos": {"model": "onsets", "shows": "incidence", "share": 0.2}}
    fit = {"data": file, "time": "data_iniSE", "observe": observe} | ({"last": last} if last else {})
    return seirs(f"Dengue, {city}", size, start, {"beta": 0.25, "sigma": 1 / 12, "gamma": 0.2, "xi": 1 / 1095}, fit)


def covid(state: str, size: float) -> dict[str, Any]:
    observe = {"newCases": {"model": "onsets", "shows": "incidence", "share": 0.25}}
    fit = {"data": COVID_FILE, "time": "date", "read": {"where": {"state": state}}, "observe": observe}
    rates = {"beta": 0.4, "sigma": 1 / 3, "gamma": 0.25, "xi": 1 / 365}
    return seirs(f"COVID-19, {state}", size, datetime.date(2020, 2, 25), rates, fit)


def scenarios(folder: Path, development: bool) -> list[Scenario]:
    if development:
        # Its last weeks were incomplete when the file was made.
        dates = datetime.date(2023, 1, 1), datetime.date(2024, 4, 21)
        city = dengue("São Paulo", "infodengue_sao_paulo_2023-2024.csv", 12.3e6, *dates)
    else:
        city = dengue("Fortaleza", "infodengue_fortaleza_2014-2024.csv", 2.7e6, datetime.date(2013, 12, 29))
    states = [covid(*state) for state in (OTHER_STATES if development else STATES).items()]
    return [validate(Draft(data, "", folder, edited=True)) for data in (city, *states)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--development", action="store_true")
    given = parser.parse_args()
    print("| Series | Weeks ahead | Forecasts | WIS | WIS, no change | Ratio | In 50% | In 95% | In 95%, no change |")
    for scenario in scenarios(given.folder, given.development):
        began = time.process_time()
        (found,) = run_backtest(scenario, Progress()).summary["series"].values()
        for row in (*found["by_weeks_ahead"], found):
            model, plain = row["model"], row["no_change"]
            cells = [scenario.name, row.get("weeks_ahead", "all"), f"{row['forecasts']:,}"]
            cells += [f"{model['wis']:,.0f}", f"{plain['wis']:,.0f}", f"{row['relative_wis']:.2f}"]
            cells += [f"{share:.0%}" for share in (model["coverage_50"], model["coverage_95"], plain["coverage_95"])]
            print("|", " | ".join(map(str, cells)), "|")
        print(f"{time.process_time() - began:.0f} s of processor time", flush=True)


if __name__ == "__main__":
    main()
