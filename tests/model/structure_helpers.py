"""What the tests of faces and of totals share."""

from contlab import Model
from contlab.model.structure import structure_of

SEIR = {
    "S": "mu - beta*S*I - mu*S",
    "E": "beta*S*I - (sigma + mu)*E",
    "I": "sigma*E - (gamma + mu)*I",
    "R": "gamma*I - mu*R",
}
RATES = {"mu": 0.01, "beta": 2, "sigma": 0.5, "gamma": 0.1}


def structure(equations, parameters=None, free=None, **more):
    return structure_of(Model(equations=equations, parameters=parameters or {}, **more), free)


def zeros(names):
    return dict.fromkeys(names, 0.0)


def weights(found, preferred=()):
    return [total.weights for total in found.totals(preferred)]
