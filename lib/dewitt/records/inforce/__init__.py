"""The in-force as a kind of record: its columns, its settings and its checks. Deaths and model points are here too."""
