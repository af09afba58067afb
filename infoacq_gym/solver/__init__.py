"""The best mechanism of a known game, the audit of any other, and the LP behind both."""
