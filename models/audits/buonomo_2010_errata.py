"""The faults of the print of Buonomo, d'Onofrio and Lacitignola (2010)."""

from contlab.plugin import Erratum

PREVALENCE = Erratum(
    where="eq. 20",
    printed="Ie = (1 - 1/R0)/(1 + U)",
    corrected="Ie = (1 - p0 - 1/R0)/(1 + U)",
)
THRESHOLD_PREVALENCE = Erratum(
    where="eq. 21",
    printed="Ie = (1 - 1/R0 + I1)/(1 + U)",
    corrected="Ie = (1 - p0 - 1/R0 + U I1)/(1 + U), which the printed minima of Fig. 4 follow",
)
LEAST_SLOPE = Erratum(
    where="Sec. 5.1",
    printed="oscillations need U > 112.152",
    corrected=(
        "the equilibrium can be unstable for U > 48.64; 112.152 is the value for p0 = 0, "
        "and would exclude the oscillations of Fig. 2 (left), where U = 100"
    ),
)
GLOBAL_BOUND = Erratum(
    where="Sec. 5.1",
    printed="a > beta (1 - p0)/(1 - k) = 0.1459/(1 - k)",
    corrected="a > (beta (1 - p0) + gamma)/(1 - k), as in eq. 19; the number is right",
)
CONTACT_RATE = Erratum(
    where="Sec. 5",
    printed="beta = 0.4169 per day",
    corrected="beta = 0.4170 per day",
)
BISTABILITY = Erratum(
    where="Sec. 4",
    printed="simulations suggest that a locally stable endemic state is globally stable",
    corrected=(
        "for memories over 2.9 years the Hopf bifurcation is subcritical, "
        "and just below it large oscillations coexist with the stable state"
    ),
)
CROSSING_SPEED = Erratum(
    where="proof of Prop. 6",
    printed="d Re(lambda)/da has the sign of d(b1 b2 - b0)/da = -/+ Delta/4",
    corrected="it has the opposite sign, and d(b1 b2 - b0)/da = -/+ sqrt(Delta); still not zero",
)
STABLE_MANIFOLD = Erratum(
    where="proof of Prop. 6",
    printed="the stable manifold of the disease-free state is a line",
    corrected="it is the plane I = 0; the conclusion stands",
)
UNVACCINATED_GROWTH = Erratum(
    where="proof of Lemma 3.1",
    printed="(S + I)' >= 1 - (S + I) - f(S + I, S + I)",
    corrected="(S + I)' >= mu (1 - (S + I) - f(S + I, S + I)); the conclusion stands",
)

ERRATA = (
    LEAST_SLOPE,
    BISTABILITY,
    PREVALENCE,
    THRESHOLD_PREVALENCE,
    GLOBAL_BOUND,
    CONTACT_RATE,
    CROSSING_SPEED,
    STABLE_MANIFOLD,
    UNVACCINATED_GROWTH,
)
