"""Random sigmoid responses in the SIR model with memory, simulated by SciPy without contlab."""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy.integrate import odeint
from scipy.optimize import brentq

MU, NU, R0, P0 = 1 / (75 * 365), 1 / 7, 10.0, 0.75
BETA = R0 * (MU + NU)
UNRESPONSIVE = (1 - P0 - 1 / R0) * MU / (MU + NU)  # the endemic prevalence with no response

REST, CYCLE, UNSETTLED = "rest", "cycle", "unsettled"
_RATES = 16  # one at random in each quarter of a decade, from 1e-4 to 1 a day
_SPAN, _MOST_SPANS = 150 * 365.0, 40  # an orbit is judged every 150 years
_KEPT_SPANS = 24  # enough for nine loops of the longest cycles
_SAMPLE = 4.0  # days; an outbreak lasts for weeks
_AT_REST = 0.01  # the range of log I below which a shrinking oscillation has died
_REPEATS = 2e-4  # of the range of log I: how nearly the troughs of a cycle agree
_MOST_LOOPS = 8
_NEUTRAL = 1e-5  # differences cannot place a multiplier this near 1; variational equations can
_CAP = 50.0  # of an exponent: a trial step across an outbreak must fail, and not overflow
_SHIFT = 1e-4  # of the central differences that give the multipliers


class Sigmoid(NamedTuple):
    is_hill: bool
    height: float
    steepness: float
    threshold: float

    @property
    def formula(self):
        h, n, K = self[1:]
        if self.is_hill:
            return f"{h}*M^{n}/({K}^{n} + M^{n})"
        return f"{h}*(1/(1 + exp({n}*(1 - M/{K}))) - 1/(1 + exp({n})))"


class Ending(NamedTuple):
    kind: str
    period: float = math.nan
    peak: float = math.nan
    log10_trough: float = math.nan


def draw(seed):
    """The threshold is from a fifth of the endemic level to thirty times it."""
    dice = np.random.default_rng(seed)
    height = dice.uniform(0.02, 0.25)
    steepness, multiple = np.exp(dice.uniform(np.log([1.5, 0.2]), np.log([16, 30])))
    rounded = (float(f"{x:.3g}") for x in (height, steepness, multiple * UNRESPONSIVE))
    return Sigmoid(seed % 2 == 0, *rounded)


@numba.njit
def _response(log_M, is_hill, height, steepness, threshold):
    if is_hill:
        return height / (1 + np.exp(steepness * (math.log(threshold) - log_M)))
    rise = 1 / (1 + np.exp(steepness * (1 - np.exp(log_M) / threshold)))
    return height * (rise - 1 / (1 + np.exp(steepness)))


@numba.njit
def _rates(y, _, p):
    """Of S, log I and log M; `p` is the rate of forgetting, and then the sigmoid."""
    covered = P0 + _response(y[2], p[1], p[2], p[3], p[4])
    dS = MU * (1 - covered - y[0]) - BETA * y[0] * np.exp(min(y[1], _CAP))
    return dS, BETA * y[0] - MU - NU, p[0] * (np.exp(min(y[1] - y[2], _CAP)) - 1)


def _with_tangents(joint, time, p):
    """The variational equations of two vectors. The response's slope is by a complex step."""
    S, I, lag = joint[0], math.exp(joint[1]), p[0] * math.exp(joint[1] - joint[2])
    slope = _response(joint[2] + 1e-20j, *p[1:]).imag / 1e-20
    jacobian = np.array(
        [[-MU - BETA * I, -BETA * S * I, -MU * slope], [BETA, 0, 0], [0, lag, -lag]]
    )
    return np.append(_rates(joint[:3], time, p), joint[3:].reshape(2, 3) @ jacobian.T)


def endemic(sigmoid):
    """The prevalence, which is the same for all memories."""

    def balance(x):
        return 1 - P0 - _response(x, *map(float, sigmoid)) - 1 / R0 - (1 + NU / MU) * math.exp(x)

    return math.exp(brentq(balance, -40, 0, xtol=1e-14))


def follow(sigmoid, rate, S, log_I, log_M, spans=_MOST_SPANS):
    """What the orbit from this state settles on; by default, within 6000 years."""
    y, p = np.array([S, log_I, log_M]), np.array([rate, *sigmoid], float)
    times, path, last = np.arange(0, _SPAN, _SAMPLE), np.empty(0), math.inf
    for _ in range(spans):
        rows = odeint(_rates, y, times, (p,), rtol=1e-9, atol=(1e-11, 1e-8, 1e-8), mxstep=10**5)
        y, swing = rows[-1], np.ptp(rows[:, 1])
        if swing < min(last, _AT_REST):
            return Ending(REST)
        path, last = np.append(path[-_KEPT_SPANS * len(times) :], rows[1:, 1]), swing
        if ending := _cycle(path):
            return ending
    return Ending(UNSETTLED, math.nan, math.exp(path.max()), path.min() / math.log(10))


def _cycle(log_I):
    """If the last troughs repeat, for three periods and at least eight loops."""
    k = 1 + np.flatnonzero((log_I[1:-1] < log_I[:-2]) & (log_I[1:-1] <= log_I[2:]))
    slope, bend = (log_I[k + 1] - log_I[k - 1]) / 2, log_I[k + 1] - 2 * log_I[k] + log_I[k - 1]
    times, troughs = _SAMPLE * (k - slope / bend), log_I[k] - slope**2 / bend / 2
    for loops in range(1, _MOST_LOOPS + 1):
        turns = max(3, 8 // loops)
        if len(k) < (turns + 1) * loops:
            break
        last = log_I[k[-1 - loops] : k[-1] + 1]
        drift = np.ptp(troughs[-(turns + 1) * loops :].reshape(-1, loops), axis=0).max()
        if drift < _REPEATS * np.ptp(last):
            period = times[-1] - times[-1 - loops]
            return Ending(CYCLE, period, math.exp(last.max()), last.min() / math.log(10))
    return None


def once_round(sigmoid, rate, state, period):
    """How far the orbit is from closing, its ending, and its largest multiplier across the flow."""
    p, times = np.array([rate, *sigmoid], float), np.linspace(0, period, 20_001)
    units = np.array([0.01, 1, 1])  # S varies far less than the logarithms

    def path(start, at=(0, period)):
        return odeint(_rates, start * units, at, (p,), rtol=1e-13, atol=1e-13, mxstep=10**6) / units

    rows = path(state / units, times)
    slow = rows[rows[:, 1].argmin()]  # at the peak, a shift in phase would not be linear
    flow = np.array(_rates(slow * units, 0.0, p)) / units
    across = np.linalg.svd(flow[None])[2][1:]
    images = [(path(slow + v)[-1] - path(slow - v)[-1]) / (2 * _SHIFT) for v in _SHIFT * across]
    multiplier = np.abs(np.linalg.eigvals(across @ np.transpose(images))).max()
    if abs(multiplier - 1) < _NEUTRAL:
        joint = np.append(slow * units, across * units)
        end = odeint(_with_tangents, joint, (0, period), (p,), rtol=1e-13, atol=1e-13, mxstep=10**6)
        multiplier = np.abs(np.linalg.eigvals(across @ (end[-1, 3:].reshape(2, 3) / units).T)).max()
    ending = Ending(CYCLE, period, math.exp(rows[:, 1].max()), rows[:, 1].min() / math.log(10))
    return np.abs(rows[-1] - rows[0]).max(), ending, multiplier


def survey(seed):
    """Pairs of a rate of forgetting and an ending, from three starts at each rate."""
    sigmoid, dice = draw(seed), np.random.default_rng([seed, 1])
    level, endings = math.log(endemic(sigmoid)), []
    for rate in 10 ** (-4 + 4 * (np.arange(_RATES) + dice.random(_RATES)) / _RATES):
        starts = [
            (0.2, level, level),  # twice the endemic share of susceptibles
            (1 / R0, level + math.log(dice.uniform(3, 60)), level),  # imported cases
            (1 / R0, level + 0.3, level),
        ]
        endings += [(float(rate), follow(sigmoid, rate, *start)) for start in starts]
    return endings
