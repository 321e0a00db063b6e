"""The settings, and the rules that choose a basis."""
