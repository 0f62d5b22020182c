"""Coverage as a function of information. The default values suit measles in `sir-information`."""

from contlab.plugin import Response

CAPPED_LINEAR = Response(
    title="Linear until everyone is vaccinated",
    argument="M",
    formula="min(c*M, 1 - p0)",
    parameters={"c": 350, "p0": 0.75},
)

THRESHOLD_LINEAR = Response(
    title="Zero up to the threshold M1, then linear until everyone is vaccinated",
    argument="M",
    formula="min(c*max(M - M1, 0), 1 - p0)",
    parameters={"c": 350, "M1": 1e-5, "p0": 0.75},
)

MICHAELIS_MENTEN = Response(
    title="Michaelis-Menten: slope C at zero, saturating at C/D",
    argument="M",
    formula="C*M/(1 + D*M)",
    parameters={"C": 280.32, "D": 1168},
)

SIGMOID = Response(
    title="Sigmoid (Holling type III), saturating at C/D",
    argument="M",
    formula="C*M^2/(1 + D*M^2)",
    parameters={"C": 2.4e7, "D": 1e8},
)

HILL = Response(
    title="Hill function of order n, half of pmax at K",
    argument="M",
    formula="pmax*(M/K)^n/(1 + (M/K)^n)",
    parameters={"pmax": 0.24, "K": 4e-5, "n": 4},
)
