"""The roll-forward: why the reserve moved between two dates."""
