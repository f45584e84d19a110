"""CSV, Parquet and Excel files."""
