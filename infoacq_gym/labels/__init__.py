"""Reading a log of labels, in any of its shapes."""
