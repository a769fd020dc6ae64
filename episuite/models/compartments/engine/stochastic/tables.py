"""Constants of the samplers."""

import math

import numpy as np

TAIL = 7.69711747013104972
"""Where the base of Marsaglia and Tsang's ziggurat (2000) ends, for 256 layers under exp(-x)."""
_AREA = (TAIL + 1) * math.exp(-TAIL)
_edges = [TAIL + 1, TAIL]
while len(_edges) < 256:
    _edges.append(-math.log(math.exp(-_edges[-1]) + _AREA / _edges[-1]))
EDGES = np.array([*_edges, 0.0])
HEIGHTS = np.exp(-EDGES)

STIRLING = np.array(
    [math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - math.log(2 * math.pi) / 2 for k in range(16)]
)
"""What Stirling's formula leaves out of log(k!)."""
