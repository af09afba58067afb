"""Senders who may lie. In a round, they turn the class that nature drew into the reported one."""
