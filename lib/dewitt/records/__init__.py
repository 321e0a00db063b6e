"""Kinds of record, and how batches of their rows are typed and checked. Only `inforce` knows of annuities."""
