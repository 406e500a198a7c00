"""Controllers designed on the first part of a log, and replayed on the rest."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fadetree.jump.actuator import Policy
from fadetree.jump.missions import draw_mission, noise_root
from fadetree.jump.replay import Path, replay
from fadetree.jump.riccati import check_size
from fadetree.jump.risk import Risk
from fadetree.jump.stability import radius_and_cost
from fadetree.jump.system import Chain
from fadetree.link.curves import Curve
from fadetree.loops.contenders import Contender, Contenders, modes_before, runner
from fadetree.loops.loop import Loop
from fadetree.loops.risks import cross_fitted_risks
from fadetree.loops.timing import check_period
from fadetree.markov.model import ChannelModel
from fadetree.markov.scoring import Holdout
from fadetree.markov.trace import Packets
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.progress import progress
from fadetree.support.seeds import generator

_FEWEST_REPLAYED = 10
_MPC_STEPS, _MPC_RUNS = 500_000, (4, 400)  # the budget of its Monte Carlo, and the runs' range


class Row(NamedTuple):
    """One controller under one policy, with what it does on the log."""

    contender: Contender
    radius: float
    predicted_cost: float
    replay_cost: float
    step_costs: Floats
    """The mean cost of each replayed step, with no limits."""
    risk: Risk | None = None

    @property
    def label(self) -> str:
        """As the verdict and the figure call it."""
        name = "your gain" if self.contender.name == "given" else self.contender.name
        return f"{name} with {self.contender.policy}"


class Comparison:
    """All rows are judged by one model, `memory`, and replayed on the same packets.

    With a `mission` of so many steps, each row also has its risk.
    """

    def __init__(
        self,
        loop: Loop,
        traces: Any,
        curve: Curve | None,
        names: Sequence[str],
        policies: Sequence[Policy],
        mission: int | None,
    ) -> None:
        self.loop, self.log, self.mission = loop, Holdout(traces, curve), mission
        check_period(loop, (trace.period_s for trace in self.log.training))
        if sum(len(packets.delivery) - cut for packets, cut in self.log.parts) < _FEWEST_REPLAYED:
            raise InputError("The log is too short: its last 30% holds under 10 packets to replay.")
        contenders = Contenders(loop, self.log.training, curve)
        self.judge = contenders.model("memory")
        for policy in policies:
            check_size(loop.system(policy), len(self.judge.delivery) * (1 + ("gilbert" in names)))
        self.rows = [
            self._row(contenders.design(name, policy))
            for name, policy in progress([*product(names, policies)], "Designing and replaying")
        ]
        if mission is not None:
            designs = [row.contender for row in self.rows]
            risks = cross_fitted_risks(loop, self.log.traces, curve, designs, mission)
            self.rows = [row._replace(risk=own) for row, own in zip(self.rows, risks, strict=True)]

    def delivery(self, packets: Packets) -> Floats:
        """The chance that each packet arrived. Where the log does not say, it is the mean rate."""
        return np.nan_to_num(
            packets.delivery, nan=float(self.judge.occupancy @ self.judge.delivery)
        )

    def paths(self, model: ChannelModel) -> list[Path]:
        """The replayed part of each sequence. Modes run on through the cut, as in use."""
        return [
            Path(modes_before(model, packets)[cut:], self.delivery(packets)[cut:])
            for packets, cut in self.log.parts
        ]

    def _row(self, contender: Contender) -> Row:
        system, paths = self.loop.system(contender.policy), self.paths(contender.model)
        radius, predicted = radius_and_cost(system, *self._under_judge(contender), self.loop.W)
        costs = np.concatenate(
            [replay(system, contender.gains, self.loop.W, p).costs for p in paths]
        )
        mean = (
            costs.mean()
            if contender.mpc is None
            else self._monte_carlo(contender, paths, costs.mean())
        )
        return Row(contender, radius, predicted, float(mean), costs)

    def _under_judge(self, contender: Contender) -> tuple[Chain, Floats]:
        """The judge's chain, and the contender's gain in each of its modes.

        Gains that follow another model need a finer chain, whose modes are pairs (j, g) of the
        judge's mode and their own. A step goes to j by the judge's P, and to g by its share of
        j's packets in the fitted part. So packets are lost just as by the judge's own chain.
        """
        judge, size = self.judge, len(contender.gains)
        if size == 1 or contender.model is judge:
            return Chain(judge.transition, judge.delivery), contender.gains
        visits, arrivals = np.zeros((2, len(judge.delivery), size))
        for packets, cut in self.log.parts:
            known = np.flatnonzero(~np.isnan(packets.delivery[:cut]))
            pairs = tuple(
                model.summaries.states(model.partition, packets)[known]
                for model in (judge, contender.model)
            )
            np.add.at(visits, pairs, 1)
            np.add.at(arrivals, pairs, packets.delivery[known])
        unvisited = visits.sum(axis=1) == 0
        visits[unvisited, -1], arrivals[unvisited, -1] = 1, judge.delivery[unvisited]
        j, g = np.nonzero(visits)
        transition = judge.transition[np.ix_(j, j)] * visits[j, g] / visits.sum(axis=1)[j]
        return Chain(transition, arrivals[j, g] / visits[j, g]), contender.gains[g]

    def _monte_carlo(self, contender: Contender, paths: list[Path], unlimited: float) -> float:
        """The MPC's mean cost of a step with its limits, over draws of the noise.

        Its linear law meets the same draws, and that law's exact cost is `unlimited`. So only
        the ratio of the two is estimated, which is exact if no limit binds.
        """
        steps, root = sum(len(path.modes) for path in paths), noise_root(self.loop.W)
        runs = int(np.clip(_MPC_STEPS // steps, *_MPC_RUNS))
        runners = runner(self.loop, [contender]), runner(self.loop, [contender], limited=False)
        totals = np.zeros(2)
        for number in progress(range(runs), f"Running the MPC with {contender.policy}"):
            rng = generator(0, "replay", number)
            for path in paths:
                mission = draw_mission(path, 0, len(path.modes), root, rng, ends_at_breach=False)
                totals += [run(mission) for run in runners]
            if totals[0] == np.inf:
                return np.inf
        if 0 < totals[1] < np.inf and unlimited < np.inf:
            return unlimited * totals[0] / totals[1]
        return totals[0] / runs / steps
