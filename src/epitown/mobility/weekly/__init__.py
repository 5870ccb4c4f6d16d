"""Mobility models in which everyone repeats one week."""
