"""Knowing a user's agent: its code, its data, and the files that it reads."""
