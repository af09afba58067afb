"""Senders who may lie. They act between the two halves of a round."""
