"""Judges records."""
