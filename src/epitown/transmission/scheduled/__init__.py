"""Routes whose force of infection is a sum over sources, so that contacts can be drawn ahead of time."""
