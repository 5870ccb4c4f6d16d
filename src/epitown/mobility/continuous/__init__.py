"""Mobility models in which people have positions."""
