"""Bases: their rules and curves, and the choice of a table and a rate for each record."""
