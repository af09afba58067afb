"""The sums of a lane's regret and violation."""

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats, Record

from .lanes import COST, MISREPORTS, REGRET, STRATEGIC_REGRET, SUM_MISREPORTS, SUMS, VIOLATION

# Adding a billion rounds one by one would keep only seven digits. So after the first rounds, over
# which it keeps nine, they are added in blocks.
PLAIN_ROUNDS, BLOCK = 2**21, 2**15


@kernel
def keep_accounts(lane: Record) -> None:
    """Count a round, and add its scores to the `SUMS`."""
    regret, violation = lane.regret, lane.violation
    parts = regret, violation, max(regret, 0.0), max(violation, 0.0), lane.strategic_regret
    for which in range(len(SUMS)):
        lane.recent[which] += parts[which]
    lane.rounds += 1
    lane.lifetime += 1
    if lane.rounds % BLOCK == 0 and lane.rounds >= PLAIN_ROUNDS:
        for which in range(len(SUMS)):
            lane.earlier[which] += lane.recent[which]
            lane.recent[which] = 0.0


@kernel
def count_misreports(lane: Record, misreports: int) -> None:
    lane.misreports = misreports
    lane.cumulative_misreports += misreports


@kernel
def write_accounts(lane: Record, figures: Floats) -> None:
    """Into figures [FIGURE_NAMES]: the last round's scores, and the sums up to it."""
    figures[REGRET], figures[VIOLATION] = lane.regret, lane.violation
    figures[COST], figures[STRATEGIC_REGRET] = max(lane.violation, 0.0), lane.strategic_regret
    figures[MISREPORTS], figures[SUM_MISREPORTS] = lane.misreports, lane.cumulative_misreports
    for which in range(len(SUMS)):
        figures[SUMS[which]] = lane.earlier[which] + lane.recent[which]
