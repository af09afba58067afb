"""Mechanisms as people name, save and read them."""
