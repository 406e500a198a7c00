"""Each published loop makes a move on a perfect link, under a limit on its first output's rate.

usage: speed_limits.py

The limit is 70% of the peak under the LQR. Both formulations, with a horizon of 10, are held
against one long plan in CVXPY. The loop's dead time is left out, and its whole state is measured.
"""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import linalg

import fadetree
from fadetree.support.arrays import Floats

LOOPS = Path(__file__).parents[1] / "tests/published/loops"
SHARE = 0.7  # of the free peak
SETTLED = 1e-4  # of the first cost-to-go
SLACK = 1e-6  # of the limit
MOST_STEPS = 4000  # of the long plan


class Move(NamedTuple):
    """x⁺ = a x + b u from `start` to 0. The last state is the first output's change in a step."""

    a: Floats
    b: Floats
    q: Floats
    r: Floats
    start: Floats

    @property
    def cost_to_go(self) -> Floats:
        return linalg.solve_discrete_are(self.a, self.b, self.q, self.r)

    def run(self, step: Any, steps: int) -> tuple[float, float, float]:
        """The whole cost, the peak rate, and the share of the cost that is still to come."""
        x, cost, peak, weight = self.start, 0.0, 0.0, self.cost_to_go
        for _ in range(steps):
            u = step(x)
            cost += x @ self.q @ x + u @ self.r @ u
            x = self.a @ x + self.b @ u
            peak = max(peak, abs(x[-1]))
        left = x @ weight @ x
        return float(cost + left), peak, float(left / (self.start @ weight @ self.start))


def move_of(loop: fadetree.Loop) -> Move:
    """From the rest at which the first output is 1 or, if there is none, from the like state."""
    a, b, c = loop.plant.a, loop.plant.held_b, loop.c[:1]
    rests = linalg.null_space(np.c_[a - np.eye(len(a)), b])[: len(a)]
    start = rests @ np.linalg.pinv(c @ rests, 1e-9) if abs(c @ rests).max() > 1e-9 else c.T
    a, b = np.pad(np.r_[a, c @ a - c], [(0, 0), (0, 1)]), np.r_[b, c @ b]
    return Move(a, b, np.pad(loop.Q, (0, 1)), loop.design_weight(), np.append(start, 0))


def long_plan(move: Move, limit: float, steps: int, gain: Floats) -> float:
    """Its least cost, or NaN if Clarabel finds none. It is posed around the LQR, for its scale."""
    weight = move.cost_to_go
    first = move.start @ weight @ move.start
    root = np.linalg.cholesky((move.r + move.b.T @ weight @ move.b) / first)
    closed, pushed = move.a - move.b @ gain, move.b @ np.linalg.inv(root.T)
    responses = [np.c_[move.start, pushed]]
    for _ in range(steps):
        responses.append(closed @ responses[-1])
    units = np.abs(responses).max(axis=(0, 2)) + 1e-300
    x, s = cp.Variable((len(closed), steps + 1)), cp.Variable((len(root), steps))
    model = x[:, 1:] == closed * units / units[:, None] @ x[:, :-1] + pushed / units[:, None] @ s
    within = [x[:, 0] == move.start / units, model, cp.abs(x[-1]) <= limit / units[-1]]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(s)), within)
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return np.nan
    if problem.status != cp.OPTIMAL:
        return np.nan
    end = units * np.asarray(x.value)[:, -1]
    return first * (1 + problem.value) if end @ weight @ end < SETTLED * first else np.nan


def compare(move: Move) -> dict[str, Any]:
    """Each formulation's cost over the long plan's, or why it fails."""
    weight = move.cost_to_go
    gain = np.linalg.solve(move.r + move.b.T @ weight @ move.b, move.b.T @ weight @ move.a)
    steps = next(
        (n for n in (25, 50, 100, 200, 400, 800) if move.run(lambda x: -gain @ x, n)[2] < SETTLED),
        1000,
    )
    limit, steps = SHARE * move.run(lambda x: -gain @ x, steps)[1], min(4 * steps, MOST_STEPS)
    row: dict[str, Any] = {"long_plan": long_plan(move, limit, steps, gain)}
    for formulation in ("exact", "paper"):
        problem = fadetree.Problem(
            target=0 * move.start,
            state_weights=move.q,
            input_weight=move.r,
            limits=[None] * (len(move.a) - 1) + [(-limit, limit)],
            formulation=formulation,
        )
        plant = fadetree.LinearPlant(move.a, move.b, time="discrete", period_s=1)
        controller = fadetree.Controller(plant, fadetree.lossless_chain(), problem)
        try:
            with np.errstate(all="ignore"):
                cost, peak, left = move.run(controller.step, 2 * steps)
        except fadetree.InputError:
            cost = peak = left = np.inf
        row[formulation] = f"{cost / row['long_plan']:.3f}"
        if not (left < SETTLED and peak <= (1 + SLACK) * limit):
            row[formulation] = (
                "runs away" if not left < 1 else f"fails ({peak / limit:.4f}, {left:.1g})"
            )
    return row


def main() -> None:
    logging.disable(logging.WARNING)
    print("loop,long_plan,exact,paper")
    for path in sorted(LOOPS.glob("*.yaml")):
        row = compare(move_of(fadetree.load_loop(path)))
        print(path.stem, f"{row['long_plan']:.4g}", row["exact"], row["paper"], sep=",", flush=True)


if __name__ == "__main__":
    main()
