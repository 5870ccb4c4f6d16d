"""Interventions, their effects, and the rules into which those are composed."""
