"""The results that the manual publishes: results.csv, and the sweeps that make it."""
