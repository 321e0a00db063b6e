"""The simulation: the distribution of what the book will cost."""
