"""The benchmark: suites, runs, reports and the paper's experiments."""

from infoacq_gym._support.pickling import publish as _publish

from .experiments import paper
from .recording import record
from .reporting.rebuilding import report
from .sweeps.compare import compare
from .sweeps.reading import suite_names
from .sweeps.schedule import AgentError, bench

__all__ = ["AgentError", "bench", "compare", "paper", "record", "report", "suite_names"]


_publish(__name__)
