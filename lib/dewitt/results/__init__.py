"""Publishing results, and reading them back."""
