"""A national panel against `pandas.read_csv`: python -m benchmarks.tables [MEGABYTES ...]"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HEADER = (
    "regiao;estado;municipio;coduf;codmun;codRegiaoSaude;nomeRegiaoSaude;data;semanaEpi;populacaoTCU2019;"
    "casosAcumulado;casosNovos;obitosAcumulado;obitosNovos;Recuperadosnovos;emAcompanhamentoNovos;interior/metropolitana"
)
# Each runs in a process of its own, so that its peak of memory is its own too.
_CHILD = """
import resource, sys, time, pandas
from episuite.data.cases.reading import read_cases
start = time.process_time()
{work}
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""
RIVALS = {
    "pandas.read_csv": "pandas.read_csv(sys.argv[1], sep=';')",
    "EpiSuite, one state": "read_cases(sys.argv[1], 'casosNovos', where={'estado': 'E3'})",
    "EpiSuite, all rows": "read_cases(sys.argv[1], 'casosNovos')",
}


def write_panel(path: Path, megabytes: float) -> None:
    """Made-up towns in the Ministry's layout, with 600 days each."""
    random, days = np.random.default_rng(1), (np.datetime64("2020-03-27") + np.arange(600)).astype(str).tolist()
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(HEADER + "\r\n")
        town = 0
        while stream.tell() < megabytes * 1e6:
            town += 1
            names = (
                f"Nordeste;E{town % 27};São José {town};{town % 27};{110000 + town};{town // 12};REGIAO {town // 12}"
            )
            new = random.poisson(random.lognormal(1, 1.5), len(days))
            stream.writelines(
                f"{names};{day};{k // 7 % 52 + 1};{town * 37};{total};{cases};{total // 40};{cases // 40};;;0\r\n"
                for k, (day, cases, total) in enumerate(zip(days, new.tolist(), new.cumsum().tolist(), strict=True))
            )


def main() -> None:
    for megabytes in list(map(float, sys.argv[1:])) or [75, 150, 300]:
        with tempfile.TemporaryDirectory() as folder:
            write_panel(path := Path(folder, "panel.csv"), megabytes)
            for name, work in RIVALS.items():
                output = subprocess.check_output([sys.executable, "-c", _CHILD.format(work=work), path])
                seconds, memory = map(float, output.split())
                print(f"{megabytes:5.0f} MB  {name:22}{seconds:7.2f} s{memory:7.0f} MB", flush=True)


if __name__ == "__main__":
    main()
