"""Reading a table from a CSV, JSON, Excel or Parquet file, which may be compressed."""
