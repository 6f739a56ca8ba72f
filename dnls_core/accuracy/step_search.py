"""Choose a scheme and a step that meet a tolerance.

Each candidate scheme solves the problem with more and more steps, and the distances between its
solutions bound its error. The one that promises to finish soonest goes next, while the others
get a small share of the work, in case they improve. No clock is read, so the choice repeats.
"""

import math
import sys
from dataclasses import replace

import numpy as np

from ..domains import Torus
from ..exceptions import InstabilityError
from ..inputs.checks import Array
from ..schemes import SCHEMES
from ..solution import Solution
from ..stepping.checkpoints import remove
from ..stepping.loop import integrate
from ..stepping.output import Output
from ..stepping.run import Run
from ..stepping.run_warnings import run_warnings
from . import costs

# In the order of their first trial. They suit rough potentials, rough data, smooth problems, and
# rough potentials on coarse grids. On a lattice nothing is rough.
ON_TORUS, ON_LATTICE = ("etdrk4", "strang", "blanes_moan", "eigen_strang"), ("blanes_moan",)
SAFETY = 1.2
EPSILON = float(np.finfo(float).eps)
UNMET = "missed their tolerance"


def reach_tolerance(run: Run) -> tuple[Solution, dict[str, str]]:
    """The solution, and the warnings about it."""
    assert run.tolerance
    on_torus = isinstance(run.problem.domain, Torus)
    names = [run.scheme] if run.scheme else ON_TORUS if on_torus else ON_LATTICE
    names = [name for name in names if not SCHEMES[name].unsupported(run.problem)]
    if not run.steps:
        run.scheme = names[0]
        return replace(integrate(run), error=0.0), {}

    refinements = [_Refinement(run, name) for name in names]
    if min(refinement.work_to_estimate() for refinement in refinements) > run.work_limit:
        first = min(refinements, key=_Refinement.work_to_estimate)
        raise ValueError(
            f"a first estimate of the error needs runs of {first.next_steps()} steps and more, about "
            f"{first.work_to_estimate():.2g} s, which is past work_limit={run.work_limit:g}; raise "
            "work_limit, or give dt and scheme"
        )
    while True:
        left = run.work_limit - sum(refinement.spent for refinement in refinements)
        best = min(refinements, key=lambda refinement: refinement.best_error)
        able = [
            one for one in refinements if not one.at_rounding and one.work_to_estimate() <= left
        ]
        if best.best_error <= run.tolerance or not able:
            break
        _next_to_refine(able).refine(left)

    if best.best is None:
        raise InstabilityError(
            f"no run within work_limit={run.work_limit:g} stayed finite long enough to estimate an "
            "error; raise work_limit"
        )
    trial, solution = best.best
    found = run_warnings(trial, solution)
    if best.best_error > run.tolerance:
        found = {UNMET: _explain(best, trial, solution)} | found
    return replace(_observed(run, trial, solution), error=best.best_error), found


def _next_to_refine(refinements: list["_Refinement"]) -> "_Refinement":
    known = [refinement for refinement in refinements if refinement.has_forecast]
    if not known:  # the first in order, unless another is far cheaper
        least = min(refinement.work_to_estimate() for refinement in refinements)
        return next(one for one in refinements if one.work_to_estimate() <= 4 * least)
    leader = min(known, key=_Refinement.work_to_finish)
    needed = leader.work_to_finish()
    for refinement in refinements:
        # A scheme deserves a first look, and then less the further it is behind.
        allowance = min(needed, 4 * leader.work_of_next()) / 6
        if refinement.has_forecast:
            allowance *= math.sqrt(needed / refinement.work_to_finish())
        elif SCHEMES[
            refinement.scheme
        ].exact_if_linear:  # dear to start, and then it often wins
            allowance = needed / 2
        cost = max(refinement.work_to_estimate(), refinement.work_of_next())
        if refinement is not leader and cost <= allowance:
            return refinement
    return leader


class _Refinement:
    """One scheme's runs, with ever more steps."""

    def __init__(self, run: Run, scheme: str) -> None:
        assert run.tolerance
        self.run, self.scheme, self.tolerance = run, scheme, run.tolerance
        self.order = SCHEMES[scheme].order
        self.first_steps = _fewest_steps(run, scheme)
        self.steps: list[int] = []
        self.distances: list[float] = []  # between each run and the one before
        self.last: Solution | None = None
        self.best: tuple[Run, Solution] | None = None
        self.spent, self.error, self.best_error = 0.0, math.inf, math.inf
        self.at_rounding, self.trusted_order = False, 0.5

    def refine(self, left: float) -> None:
        steps = self.next_steps()
        while self._work(steps) > left and steps > self._least_steps():
            steps = max(self._least_steps(), int(0.9 * steps))
        trial = self.run.trial(self.scheme, steps)
        self.spent += self._work(steps)
        try:
            solution = integrate(trial)
        except InstabilityError:
            self.first_steps, self.steps, self.distances = 3 * steps, [], []
            self.last, self.error = None, math.inf
            return
        finally:
            if not isinstance(sys.exception(), KeyboardInterrupt):
                remove(trial.checkpoint_files)
        if self.last:
            self.distances.append(distance(self.last, solution))
        self.steps.append(steps)
        self.last = solution
        if len(self.distances) >= 2:
            self._estimate(trial, solution)
            if self.error < self.best_error:
                self.best, self.best_error = (trial, solution), self.error

    def _observed_order(self, span: int = 1) -> float:
        """Over `span` runs. A distance stands for the error of the coarser of its two runs."""
        span = min(span, len(self.distances) - 1)
        fall = (self.distances[-1 - span] + 1e-300) / (self.distances[-1] + 1e-300)
        return math.log(fall) / math.log(self.steps[-2] / self.steps[-2 - span])

    def _estimate(self, trial: Run, solution: Solution) -> None:
        """If the error falls like τ^p from here on, it is the last distance over r^p - 1."""
        ratio, order = self.steps[-1] / self.steps[-2], self._observed_order()
        rounding, change = costs.rounding(trial), self.distances[-1]
        # Modes that a step does not resolve can bring the order down to ½ at any moment.
        self.trusted_order = 0.5
        if _unresolved(trial, solution) < change and order > 1:
            self.trusted_order = min(order, self.order) / 2
        elif change > 10 * rounding and order < 0.25:  # an error may stand still, and then fall
            change = max(self.distances[-2:])
        gain = min(ratio, 2 if self.trusted_order > 0.5 else 4) ** self.trusted_order
        self.error = SAFETY * change / (gain - 1) + rounding
        if max(self.distances[-2:]) > 0.5:  # unrelated states are no further apart
            self.error = max(self.error, 1.0)
        self.at_rounding = self.distances[-1] < rounding and rounding > self.tolerance / 2

    def _enough_steps(self) -> float:
        """A forecast of the steps from which one more doubling meets the tolerance."""
        order = min(max(self._observed_order(), self._observed_order(2), 1), self.order)
        ratio = self.steps[-1] / self.steps[-2]
        after_doubling = self.distances[-1] * (1 - 2**-order) / (1 - ratio**-order)
        allowed = max(self.tolerance, EPSILON) * (2**self.trusted_order - 1) / SAFETY
        return self.steps[-2] * (1.3 * after_doubling / allowed) ** (1 / order)

    def _least_steps(self) -> int:
        return math.ceil(1.5 * self.steps[-1]) + 1 if self.steps else self.first_steps

    def next_steps(self) -> int:
        if not self.steps:
            return self.first_steps
        last = self.steps[-1]
        ratio = self._enough_steps() / last if len(self.distances) >= 2 else 2
        steps = math.ceil(
            last * (min(ratio, 4) if ratio > 1.5 else 1.9 if ratio > 0.8 else 1.5)
        )
        # Steps with a common multiple share resonant modes, whose errors would then cancel.
        while math.gcd(steps, last) > 1 or steps <= last:
            steps += 1
        return steps

    def _work(self, steps: float) -> float:
        first = not self.spent
        return costs.run_seconds(self.run, self.scheme, steps) + first * costs.setup_seconds(
            self.run, self.scheme
        )

    def work_to_estimate(self) -> float:
        """The least that gives a new estimate of the error."""
        runs = max(3 - len(self.steps), 1)
        steps = self._least_steps() if self.has_forecast else self.next_steps()
        return self._work(steps) + sum(
            costs.run_seconds(self.run, self.scheme, steps * 2**k) for k in range(1, runs)
        )

    @property
    def has_forecast(self) -> bool:
        return len(self.distances) >= 2

    def work_of_next(self) -> float:
        return self._work(self.next_steps())

    def work_to_finish(self) -> float:
        enough, last = self._enough_steps(), self.steps[-1]
        return self._work(3 * enough if enough > 1.5 * last else 1.9 * last)


def _fewest_steps(run: Run, scheme: str) -> int:
    """Longer steps could pass over a wall or a collision, and agree with each other all the same."""
    problem = run.problem
    weights, omega = _power(run.start), problem.domain.dispersion
    mean = (weights * omega).sum(-1, keepdims=True)
    rate = (weights * np.abs(omega - mean)).sum(-1).max()  # the spread of the frequencies
    rate += abs(problem.nonlinearity) * np.abs(run.start).max() ** 2
    if not np.isfinite(rate):
        raise ValueError("u0 is so large that its mass overflows; rescale it")
    if not SCHEMES[scheme].exact_if_linear:
        rate += np.ptp(problem.potential, axis=-1).max() / 2
        rate += 0 if problem.absorption is None else problem.absorption.max()
    elif not problem.nonlinearity:
        rate = 0
    fewest = 10 if SCHEMES[scheme].two_step else 2
    head_start = min(max(1e-3 / run.tolerance, 1) ** 0.2, 8)
    return max(
        fewest, math.ceil(rate * (run.t_end - run.t_start) / 2), math.ceil(2 * head_start)
    )


def _unresolved(trial: Run, solution: Solution) -> float:
    """What the modes that turn by more than π in a step could be wrong by.

    That is their own size, and the phase that their energy gives to the rest of the wave.
    """
    omega, worst = np.abs(trial.problem.domain.dispersion), 0.0
    fast, span = omega * trial.dt > np.pi, trial.t_end - trial.t_start
    for u in (trial.start, *solution.u, solution.final):
        power = _power(u)[..., fast]
        worst = max(
            worst, (np.sqrt(power.sum(-1)) + span * (power * omega[fast]).sum(-1)).max()
        )
    return worst


def _power(u: Array) -> Array:
    """The share of the mass in each mode."""
    power = np.abs(np.fft.fft(u)) ** 2
    return power / (power.sum(-1, keepdims=True) + 1e-300)


def _norms(u: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", u.view(float), u.view(float)))


def distance(one: Solution, other: Solution) -> float:
    """Relative, in L², and the largest over saved times, the end, and samples."""
    pairs = [*zip(one.u, other.u, strict=True), (one.final, other.final)]
    return max(float((_norms(u - v) / (_norms(v) + 1e-300)).max()) for u, v in pairs)


def _observed(run: Run, trial: Run, solution: Solution) -> Solution:
    if not run.observe:
        return solution
    output = Output(run)
    for k, u in enumerate(solution.u):
        output.frame(k)[...] = u
        output.keep(k)
    return replace(
        solution, u=output.states[:0], final=solution.final.copy(), observed=output.observed,
        _invariants=output.invariants,
    )  # fmt: skip


def _explain(refinement: _Refinement, trial: Run, solution: Solution) -> str:
    reached = (
        f"tolerance={refinement.tolerance:g} was not met: the best estimate of the error is "
        f"{refinement.best_error:.1e}, with scheme {trial.scheme!r} and dt={trial.dt:.3g}"
    )
    if refinement.at_rounding:
        return f"{reached}. That is the level of rounding errors; ask for less"
    growth = _sensitivity(trial, solution)
    if growth > 1e6:
        return (
            f"{reached}. The motion is probably chaotic, since a small change of u0 grows {growth:.0e} "
            "times or more; shorten t_end, or give dt and compare averages over samples"
        )
    return (
        f"{reached}. The search used up work_limit={trial.work_limit:g}; raise it, or coarsen a rough "
        "potential with potentials.truncate"
    )


def _sensitivity(trial: Run, solution: Solution) -> float:
    """How much a small change of the initial state grows. It takes one more run."""
    nudged = trial.trial(trial.scheme, trial.steps)
    nudged.start, nudged.checkpoint = (
        trial.start * (1 + 1e-10 * np.cos(np.arange(trial.start.shape[-1]))),
        None,
    )
    try:
        return distance(integrate(nudged), solution) / 1e-10
    except InstabilityError:
        return math.inf
