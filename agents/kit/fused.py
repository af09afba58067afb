"""The choice of a loop in which a paper's learner and the round are compiled together."""

from functools import cached_property
from typing import Any

from infoacq_gym._support.compiling import is_cached
from infoacq_gym._support.packs import suits_packs
from infoacq_gym.agents.paper_bandit import PaperBandit
from infoacq_gym.agents.paper_full import PaperFull

from .batched import Batch
from .lockstep import Lockstep
from .lookahead import Lookahead

WORTHWHILE = 300_000  # rounds of one lane, from which a loop saves more than it takes to compile
LANES_A_CALL = 16  # whose rounds cost as much as the Python around them
_LOOPS: dict[type, Any] = {PaperFull: Lookahead, PaperBandit: Lockstep}


class FusedBatch(Batch):
    """A batch of a built-in agent, which takes a compiled loop where there is one."""

    def advance(self, n_rounds: int) -> None:
        learner = self.learner
        # The ordinary path plays up to the first LP, and so sets the planner up.
        first = getattr(learner, "exploration", 0) * learner.problem.n_actions + 1
        ordinary = min(max(first - learner.rounds, 0), n_rounds)
        super().advance(ordinary)
        if (left := n_rounds - ordinary) and self._loop is not None:
            self._loop(left)
            learner.totals._rounds += left
            self._show_last_round()
        else:
            super().advance(left)

    @cached_property
    def _loop(self) -> Any:
        learner, simulator = self.learner, self.simulator
        loop = _LOOPS.get(type(learner))
        if loop is None or simulator.senders is not None:
            return None
        engine = learner.planner._lp.engine  # type: ignore[attr-defined]
        work = simulator.setup.horizon * (1 + learner.n_lanes / LANES_A_CALL)
        pays = work >= WORTHWHILE or is_cached(loop.kernel)
        return loop(simulator, learner) if pays and suits_packs((engine.lp, engine.rows)) else None
