"""Where the print of d'Onofrio, Manfredi and Salinelli (2007) is wrong."""

from contlab.plugin import Erratum

BELOW_PHI = Erratum(
    where="Prop. 3.2, first half",
    printed="A response that lies below phi gives a stable endemic state",
    corrected=(
        "Stability depends on the slope at the endemic state, which ordered graphs do not order. "
        "p1 = 0.008 M^8/(K^8 + M^8) with K = 3.7e-5 lies below phi and has a Hopf window"
    ),
)
ABOVE_PHI = Erratum(
    where="Prop. 3.2, second half",
    printed="A response that lies above phi has a Hopf window",
    corrected="p1 = min(0.05 M/(1e-7 + M) + 200 M, 0.25) lies above phi and is stable for every a",
)
WITHIN_DOMAIN = Erratum(
    where="Prop. 3.3 (1)",
    printed="k Ie < x_max whenever (1 - p0) R0 > 1",
    corrected="This fails near the invasion threshold, as at R0 = 4.004, c = 200",
)
RANGE_OF_PSI = Erratum(
    where="before eq. 3.7",
    printed="The range of psi begins at R0",
    corrected="It begins at 1/R0",
)
CONVEXITY = Erratum(
    where="proof of Prop. 3.3",
    printed="phi is concave where R0 (1 - p0) - 2 >= phi",
    corrected="phi is concave where R0 (1 - p0) - 2 >= R0 phi",
)
LEAST_SATURATING_SLOPE = Erratum(
    where="Ex. 4.2",
    printed="The exact threshold is C = 280.32 at D = 1168",
    corrected="It is C = 279.96",
)
SATURATING_ABOVE_PHI = Erratum(
    where="Fig. 6b",
    printed="The Michaelis-Menten response with C = 350 lies above phi",
    corrected="It crosses phi if D = 1168, as in the text; the caption gives no D",
)
HOLLING_TYPE = Erratum(
    where="Ex. 4.3",
    printed="C M^2/(1 + D M^2) is of Holling type 2",
    corrected="It is of type III; no result depends on the name",
)

ERRATA = (
    *(BELOW_PHI, ABOVE_PHI, WITHIN_DOMAIN, RANGE_OF_PSI, CONVEXITY),
    *(LEAST_SATURATING_SLOPE, SATURATING_ABOVE_PHI, HOLLING_TYPE),
)
