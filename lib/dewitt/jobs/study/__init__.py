"""The experience study: actual to expected deaths."""
