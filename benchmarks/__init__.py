"""Speed, as ratios to peers doing the same work in the same run. Each module is run with `python -m`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
