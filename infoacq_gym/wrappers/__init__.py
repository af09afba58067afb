"""Wrappers that bring the incentive constraint into a training loop."""

from infoacq_gym._support.pickling import publish as _publish

from .single import Lagrangian, SafetyStep

__all__ = ["Lagrangian", "SafetyStep"]

_publish(__name__)
