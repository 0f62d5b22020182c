"""The five Radau points of an interval, and polynomials through them and its start.

Radau points damp the stiff modes that Gauss points would leave as multipliers near 1.
"""

import numpy as np

DEGREE = 5
# The interval's start, and the zeros of the fourth derivative of s^4 (s - 1)^5.
NODES = np.append(0.0, np.sort(np.roots(np.polyder(np.poly([0] * 4 + [1] * 5), 4)).real))
NODES[-1] = 1.0
# Values at the nodes to the coefficients of 1, s, s^2, ... and to slopes at the nodes.
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))
SLOPES = (np.vander(NODES, DEGREE, increasing=True) * np.arange(1, DEGREE + 1)) @ TO_POWERS[1:]
