"""Turns files into records."""
