"""COMOKIT's Micro model."""
