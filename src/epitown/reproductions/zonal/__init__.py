"""Zonal restraint, after Álvarez and Rojas-Galeano (2020)."""
