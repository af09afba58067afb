"""The benchmark: suites, runs, reports and the paper's experiments."""

from ._paper import paper
from ._report import report
from ._run import AgentError, bench
from ._suites import suite_names

__all__ = ["AgentError", "bench", "paper", "report", "suite_names"]
