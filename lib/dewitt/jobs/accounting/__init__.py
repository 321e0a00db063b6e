"""The jobs that read published results, and no records."""
