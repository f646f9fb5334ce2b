"""Factors: the built-in sets, and which version applies on a day."""
