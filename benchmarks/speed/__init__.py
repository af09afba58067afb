"""The speed benchmark, and the plain peers that it times."""
