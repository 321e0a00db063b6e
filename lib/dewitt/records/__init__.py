"""The in-force columns, and how batches of rows are typed, conformed and checked. No files and no Spark."""
