"""Print, as JSON, what an installer for this system must bring compiled.

`precompiling.py` runs it with the Python and the libraries of the package, since the folders' names depend on them.
"""

import json

from episuite.native import cache, targets
from episuite.native.engines import ENGINES

if __name__ == "__main__":
    plan = {
        name: {
            "runnable": name in targets.runnable(),
            "environment": target.environment,
            "folders": [f"{engine}/{cache.key(engine, target)}" for engine in ENGINES],
        }
        for name, target in targets.TARGETS.items()
        if target.architecture == targets.architecture()
    }
    print(json.dumps(plan))
