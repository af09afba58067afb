"""The benchmark: suites, runs, reports and the paper's experiments."""

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name

from .experiments import paper
from .recording import record
from .reporting.rebuilding import report
from .sweeps.compare import compare
from .sweeps.reading import suite_names
from .sweeps.schedule import AgentError, bench

__all__ = ["AgentError", "bench", "compare", "paper", "record", "report", "suite_names"]


_pickle_by_name(__name__)
