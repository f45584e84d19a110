"""Files of tables: text, Parquet, workbooks and those of statistics programs."""
