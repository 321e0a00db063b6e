"""The settings, and loading them with every file that they name."""
