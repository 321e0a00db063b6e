"""The in-force: its columns; reading, conforming and checking it; and the sample."""
