"""What every other package builds on: the clock, random numbers, settings, errors and compilation."""
