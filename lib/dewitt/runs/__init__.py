"""The jobs, and what they share on Spark."""
