"""Trained policies as agents, under the wrappers that they were trained with."""
