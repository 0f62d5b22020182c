"""A family of compartment models, and their equations as an author would write them."""

import math
from dataclasses import dataclass, field

INCIDENCE = {
    "bilinear": "",
    "saturating": "/(1 + I/K)",
    "falling": "/(1 + (I/K)^2)",
    "enhanced": "*(1 + c*I/(K + I))",
    "sigmoid": "*(1 + c*I^2/(K^2 + I^2))",
}
RESPONSE = {"none": "", "hyperbolic": "*(1 - e*I/(L + I))", "sigmoid": "*(1 - e*I^2/(L^2 + I^2))"}


@dataclass(frozen=True)
class Epidemic:
    """A model and what is asked of it.

    A process is present if its rate is in `values`: births and deaths `mu`, latency `sigma`,
    waning `w`, coverage `v`, treatment `r`. Transmission is given as `R0` or as `beta`.
    """

    values: dict
    ranges: dict  # of the varied parameters; the first is R0, beta, v or r
    immunity: bool = True  # otherwise the cured are susceptible at once
    keeps_recovered: bool = False
    incidence: str = "bilinear"
    response: str = "none"
    divisor: str = "N"  # of the incidence: "N", "sum" of the states, or "none" for mass action
    start: dict = field(default_factory=dict)
    start_kind: str = "absent"  # or "disease-free", "one case", "endemic"
    bounds: str = "none"  # or "population", "positive"
    beside: str = ""  # in words, the point that a value was put next to

    @property
    def states(self):
        return ["S", *"E" * ("sigma" in self.values), "I", *"R" * self.keeps_recovered]

    @property
    def writes_everyone(self):
        return self.keeps_recovered if self.immunity else "v" not in self.values

    @property
    def conserves_total(self):
        return self.writes_everyone and "mu" not in self.values

    def model_table(self):
        """The keywords of a `Model`, which are also the `[model]` table of a study."""
        ceiling = {"population": self.values["N"], "positive": math.inf}.get(self.bounds)
        return {
            "equations": self._equations(),
            "functions": self._functions(),
            "parameters": self.values,
            "start": self.start,
            "bounds": {state: [0.0, ceiling] for state in self.states} if ceiling else {},
        }

    def _functions(self):
        has = self.values.__contains__
        rate = "beta" if has("beta") else "R0*(mu + gamma)" if has("mu") else "R0*gamma"
        divisor = {"N": "/N", "sum": f"/({' + '.join(self.states)})", "none": ""}[self.divisor]
        functions = {
            "force": f"{rate}*I{INCIDENCE[self.incidence]}{divisor}",
            "cured": "gamma*I" + " + r*I/(1 + I/T)" * has("r"),
        }
        if has("mu"):
            functions["births"] = "mu*N" + "*(1 - v)" * has("v") + RESPONSE[self.response]
        return functions

    def _equations(self):
        has = self.values.__contains__
        recovered = "R" if self.keeps_recovered else f"(N - {' - '.join(self.states)})"
        equations = {
            "S": ("births - mu*S - force*S" if has("mu") else "-force*S")
            + " + cured" * (not self.immunity)
            + f" + w*{recovered}" * has("w"),
            "E": "force*S - " + ("(mu + sigma)*E" if has("mu") else "sigma*E"),
            "I": ("sigma*E" if has("sigma") else "force*S") + " - mu*I" * has("mu") + " - cured",
            "R": "mu*N - births + " * has("v")
            + "cured"
            + " - mu*R" * has("mu")
            + " - w*R" * has("w"),
        }
        return {state: equations[state] for state in self.states}

    def study(self):
        """The text of a study file."""
        lines = ["[model]", 'kind = "ode"']
        for title, table in self.model_table().items():
            if table:
                lines += ["", f"[model.{title}]"]
                lines += [f"{key} = {value!r}".replace("'", '"') for key, value in table.items()]
        for name, ends in self.ranges.items():
            lines += ["", "[[vary]]", f'name = "{name}"', f"range = {list(ends)}"]
        return "\n".join(lines)
