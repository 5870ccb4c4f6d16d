"""The `timetables` of people in buildings, after COMOKIT's Micro model."""
