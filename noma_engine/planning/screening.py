"""Rough powers and bits for many structures at once, good enough to rank them.

SciPy solves one problem a call, which would leave time for a dozen structures. This takes damped
Gauss-Newton steps on hundreds together. The budgets hold by construction (softmax); the floors and
the decodability of signals are penalties that stiffen as it goes.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Bools, Floats
from .problem import Candidate, Goal, Problem
from .rate_model import RateModel
from .structures import Structure

_STIFFNESS = (3, 3, 10, 10, 30, 30, 30, 100, 100, 100, 300, 300)  # one entry for each step
_IDLE_SHARE = 0.003  # of the sum rate: a user that need not be served and gets less is idle


def screen(problem: Problem, structures: Sequence[Structure], tilt: Floats | float) -> list[Candidate]:
    """Tune each structure from a cold start, in which the first beam has e^tilt times the last one's part.

    The sum rate has several peaks, and an even start can be a saddle between them.
    """
    model = RateModel(problem, structures)
    cell, rank = problem.cell, model.rank + 1
    size, clusters = model.together.sum(2), model.label.max(1, keepdims=True)
    # Equal beams and bits; inside a beam, layers that climb evenly from the head's noise and interference.
    each = np.minimum(cell.feedback_bits / np.maximum(model.nulled.sum(1, keepdims=True), 1), problem.max_user_bits)
    leak = (clusters - 1) * np.exp2(-each * model.nulled / (cell.antennas - 1)) + cell.sic_residual
    floor = np.where(model.together, (leak + clusters / (cell.cnr * cell.power_mw))[:, None], np.inf).min(2)
    layer = np.log1p(1 / floor) / size
    log_share = layer * (rank - size) + np.log(np.expm1(-layer) / np.expm1(-layer * size))
    lean = np.reshape(tilt, (-1, 1)) * (1 - model.label) / np.maximum(clusters - 1, 1)
    return _tune(problem, structures, model, log_share + lean / 2, lean, 0 * lean, _STIFFNESS)


def retune(problem: Problem, candidates: Sequence[Candidate], *, keep_bits: bool = False) -> list[Candidate]:
    """Tune candidates again from where they are, under their corrections."""
    structures = [candidate.structure for candidate in candidates]
    share, bits, correction = np.array([(c.share, c.bits, c.correction) for c in candidates]).swapaxes(0, 1)
    model, log_share = RateModel(problem, structures), np.log(share + 1e-200)
    log_bits = np.log(np.maximum(bits - problem.rules.matched, 1e-3))
    return _tune(problem, structures, model, log_share, log_bits, correction, _STIFFNESS[5:], bits if keep_bits else None)


def _tune(
    problem: Problem,
    structures: Sequence[Structure],
    model: RateModel,
    log_share: Floats,
    log_bits: Floats,
    correction: Floats,
    schedule: Sequence[float],
    fixed_bits: Floats | None = None,
) -> list[Candidate]:
    users, rows = problem.cell.users, np.arange(len(structures))[:, None]
    least = model.nulled * float(problem.rules.matched)
    spare = problem.cell.feedback_bits - least.sum(1, keepdims=True)
    receives = model.receiver[:, :, None] == np.arange(users)
    diagonal = np.arange(2 * users)

    def decode(point: Floats) -> tuple[Floats, Floats, Floats]:
        share, portion = _softmax(point[:, :users], model.served), _softmax(point[:, users:], model.nulled)
        if fixed_bits is not None:
            return share, 0 * portion, fixed_bits
        return share, portion, np.minimum(least + spare * portion, problem.max_user_bits)

    def evaluate(point: Floats) -> tuple[Floats, Floats]:
        """Rows of ln(rate) for own links, and of ln(own rate / this rate) for the others; their Jacobian."""
        share, portion, bits = decode(point)
        value, by_share, by_bits = model(share, bits)
        by_share -= by_share.sum(2, keepdims=True) * share[:, None]
        by_bits *= (spare * portion * (bits < problem.max_user_bits))[rows, model.receiver]
        jacobian = np.concatenate([by_share, by_bits[:, :, None] * (receives - portion[:, None])], axis=2)
        for array in (value, jacobian):
            array[:, users:] = array[rows, model.owner[:, users:]] - array[:, users:]
        value[:, :users] += correction
        return value, jacobian

    point = np.concatenate([log_share, log_bits], axis=1)
    value, jacobian = evaluate(point)
    damping = np.full((len(structures), 1), 0.4)
    for stiffness in schedule:
        merit, slope, curvature, centre = _merit(problem.goal, value, model.valid, stiffness)
        centred = jacobian - centre[:, None, :] @ jacobian
        hessian = (jacobian * curvature[0][:, :, None] + centred * curvature[1][:, :, None]).swapaxes(1, 2) @ jacobian
        hessian[:, diagonal, diagonal] += damping * (np.abs(slope[:, None]) @ np.abs(jacobian))[:, 0] + 1e-6
        step = np.linalg.solve(hessian, (slope[:, None] @ jacobian).swapaxes(1, 2))[:, :, 0]
        trial = point + step * (2 / np.maximum(np.abs(step).max(1, keepdims=True), 2))
        new_value, new_jacobian = evaluate(trial)
        better = _merit(problem.goal, new_value, model.valid, stiffness)[0] > merit
        point[better], value[better], jacobian[better] = trial[better], new_value[better], new_jacobian[better]
        damping *= np.where(better, 0.6, 4)[:, None]
    merit = _merit(problem.goal, value, model.valid, schedule[-1])[0]
    # Rank a structure with idle users below the same one without them.
    idle = model.served & (problem.goal.weight + problem.goal.floor == 0)
    if problem.goal.kind == "sum":
        idle &= _softmax(value[:, :users], model.served) < _IDLE_SHARE
    merit -= 0.1 * idle.sum(1)
    share, _, bits = decode(point)
    return [Candidate(*row) for row in zip(structures, share, bits, merit.tolist(), correction, strict=True)]


def _merit(
    goal: Goal, value: Floats, valid: Bools, stiffness: float
) -> tuple[Floats, Floats, tuple[Floats, Floats], Floats]:
    """The penalised score; its slope by each row; and its curvature as two diagonals.

    The second diagonal applies to rows measured from their mean under the last result's weights.
    """
    users = goal.floor.size
    log_rate, served = value[:, :users], valid[:, :users]
    broken = np.maximum(value, 0) * valid
    broken[:, :users] = np.minimum(log_rate - np.log(goal.floor + 1e-300), 0) * served
    slope, centre, sharpness = -stiffness * broken, np.zeros(value.shape), min(stiffness, 40)
    if goal.kind == "fair":
        score = log_rate @ goal.weight
        slope[:, :users] += goal.weight
    elif goal.kind == "sum":
        score = np.log((np.exp(log_rate) * served).sum(1))
        slope[:, :users] += _softmax(log_rate, served)
    else:
        ratio, counted = log_rate - np.log(goal.weight + 1e-300), served & (goal.weight > 0)
        centre[:, :users] = weights = _softmax(-sharpness * ratio, counted)
        score = (weights * (ratio + np.log(weights + 1e-300) / sharpness)).sum(1)  # a soft minimum
        slope += centre
    penalty = stiffness / 2 * (broken**2).sum(1)
    return score - penalty, slope, (stiffness * (broken != 0), sharpness * centre), centre


def _softmax(values: Floats, mask: Bools) -> Floats:
    """Shares in proportion to e^values, among the entries of each row that `mask` allows."""
    values = np.where(mask, values, -1e300)
    shares = np.exp(values - values.max(1, keepdims=True)) * mask
    return shares / np.maximum(shares.sum(1, keepdims=True), 1)
