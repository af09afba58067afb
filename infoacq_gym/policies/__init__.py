"""Trained policies, frozen with the wrappers that they were trained under."""
