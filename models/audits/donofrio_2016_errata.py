"""The faults of the accepted manuscript of d'Onofrio, Manfredi and Salinelli (2016)."""

from contlab.plugin import Erratum

DISCRIMINANT = Erratum(
    where="eq. 7",
    printed=(
        "Delta = B^2 + 4 mu K, where B = mu^2 - 2 mu^(3/2) - mu - 4 "
        "and K = (2 sqrt(mu) - 1)(mu - 2)"
    ),
    corrected="Delta = B^2 + 4 mu^2 K",
    maybe_our_copy=True,
)
NECESSITY = Erratum(
    where="Prop. 3 and Sec. 7",
    printed=(
        "orbits stay in the simplex only if beta <= beta*, so that at c = 0.06 "
        "the flip is not admissible"
    ),
    corrected=(
        "beta <= beta* is only sufficient; with w = 1 - p0 - c > 0 the sharp bound is "
        "1 - mu + mu c + 2 mu w + 2 sqrt(mu w (1 - mu p0)), and the flip is admissible "
        "up to c = 0.0716"
    ),
)
PERSISTENCE = Erratum(
    where="Prop. 14(2)",
    printed="liminf I >= xi - Se",
    corrected=(
        "a map can jump past that level, and an admissible 2-cycle does; "
        "persistence itself is not refuted"
    ),
)
RESONANCES = Erratum(
    where="Sec. 7",
    printed="on the Neimark-Sacker curve, lambda^n differs from 1 for n = 1, 2, 3, 4",
    corrected="lambda^4 = 1 where A = mu + beta Ie is 2, and lambda^3 = 1 where it is 3",
)
CRITICALITY = Erratum(
    where="Sec. 7 and Fig. 4",
    printed="a stable closed curve emerges from the Neimark-Sacker bifurcation",
    corrected=(
        "with the paper's mu, nu and p0 the bifurcation is subcritical for c < 9997; "
        "the small attractor exists because coverage meets its cap"
    ),
)
ALLEN_EXAMPLE = Erratum(
    where="Sec. 2",
    printed="Allen's 2-cycle at mu = 0.95, nu = 0.05, beta = 3.5 breaks (3), which excludes them",
    corrected="the example satisfies (3), whose bound on beta is 3.899",
)
NEIMARK_SACKER_RANGE = Erratum(
    where="eq. 61",
    printed="it holds for mu + nu + mu c - 1 > 1",
    corrected="it holds for mu + nu + mu c - 1 > 0, and with (60) for more than mu/(4 - mu)",
)
MISPLACED_ROOT = Erratum(
    where="eq. 35",
    printed="beta* contains mu sqrt((1 - mu p0 - mu c)(1 - p0 - c))",
    corrected="beta* contains sqrt(mu (1 - mu p0 - mu c)(1 - p0 - c)), as in eq. 12",
    maybe_our_copy=True,
)
LOGISTIC_RATE = Erratum(
    where="proof of Thm 18",
    printed="r_y = 1 + s ((1 - p0) R0 - 1 + c + nu/mu)/(s + mu c), where s = mu + nu",
    corrected="r_y = 1 + mu s ((1 - p0) R0 - 1 - c - nu/mu)/(s + mu c); the conclusion stands",
)
LOWER_BOUND_GAIN = Erratum(
    where="proof of Thm 18",
    printed="sigma_2^l - sigma_1^l = m^2/(mu R0), where m = nu + mu c",
    corrected="it is m (mu + m - m (1 - p0) R0)/(mu R0 (mu + m)); the conclusion stands",
)
HALVED_SLOPE = Erratum(
    where="proof of Thm 16",
    printed="dh2/dmu = 1 + (4 mu + 3 nu - 1)/(2 sqrt((mu + nu)(2 mu + nu - 1)))",
    corrected="dh2/dmu is twice that; the conclusion stands",
)

ERRATA = (
    NECESSITY,
    PERSISTENCE,
    RESONANCES,
    CRITICALITY,
    ALLEN_EXAMPLE,
    DISCRIMINANT,
    MISPLACED_ROOT,
    NEIMARK_SACKER_RANGE,
    LOGISTIC_RATE,
    LOWER_BOUND_GAIN,
    HALVED_SLOPE,
)
