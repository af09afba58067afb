"""A game, what lies gain in it, and what a receiver knows and sees of it."""
