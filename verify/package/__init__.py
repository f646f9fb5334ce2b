"""The signed package."""
