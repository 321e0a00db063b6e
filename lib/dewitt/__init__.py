"""Annuity reserving on Apache Spark."""
