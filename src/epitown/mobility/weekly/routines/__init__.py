"""The `routines` agendas of the `town` preset."""
