"""Where the print of Müller (1997) is wrong."""

from contlab.plugin import Erratum

UNIQUENESS = Erratum(
    where="Results 1 and 3",
    printed="There is exactly one equilibrium",
    corrected="This needs rho > 0; and if psi(0) = 0, the disease-free state is a second one",
)
ZERO_DELTA = Erratum(
    where="Sec. 3.2 and A.1",
    printed="u_inf has the factor 1/(2 delta), and p has three roots",
    corrected=(
        "At delta = 0, as in every figure, p has two roots. u_inf = 2 rho B/(L + sqrt(L^2 - "
        "4 rho B delta)) holds there too, with B = b + gamma, G = B - (1 - kappa0) bbar and "
        "L = beta0 + rho G"
    ),
)
SADDLE_NODE = Erratum(
    where="Result 4",
    printed="A saddle-node bifurcation occurs as tau varies",
    corrected=(
        "The slope is right, but the equilibrium exists for every tau, so the point is "
        "transcritical. It is a fold when rho varies with psi(u) fixed"
    ),
)
HOPF_CONDITION = Erratum(
    where="after Result 4",
    printed="A zero trace is a Hopf point if det J0 >= 0",
    corrected="That always holds; the full Jacobian needs a positive determinant",
)
PUBLIC_JUMP = Erratum(
    where="Sec. 5, first paragraph",
    printed="u_pub jumps at rho0",
    corrected="It is continuous; only the best vaccination rate jumps",
)
CONFLICTS = Erratum(
    where="Sec. 5, second paragraph",
    printed="The two conflicts arise for u0(0) < u_crit and for u_inf > u_crit",
    corrected="They arise for u0(0) > u_crit and for u_inf < u_crit",
)
VERTICAL_TRANSMISSION = Erratum(
    where="Fig. 4, right",
    printed="With kappa0 = 1, individuals refuse a vaccination that lowers prevalence",
    corrected=(
        "With kappa0 = 1 the prevalence is 1 whatever psi and rho, and rho0 is undefined. "
        "kappa0 = 0 gives the conflict described"
    ),
    maybe_our_copy=True,
)
RISK_DERIVATIVE = Erratum(
    where="Remark 1",
    printed="dq/drho = (b + gamma) + (b + gamma - (1 - kappa0) bbar) u",
    corrected="dq/drho = (b + gamma) - (b + gamma - (1 - kappa0) bbar) u, which is still positive",
    maybe_our_copy=True,
)

ERRATA = (
    *(UNIQUENESS, ZERO_DELTA, SADDLE_NODE, HOPF_CONDITION),
    *(PUBLIC_JUMP, CONFLICTS, VERTICAL_TRANSMISSION, RISK_DERIVATIVE),
)
