"""COMOKIT's Meso model."""
