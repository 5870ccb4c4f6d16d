"""Runs in which people have positions: on a plane, or indoors."""
