"""The paper's LP: one simplex a class, coupled by one row a deviation."""
