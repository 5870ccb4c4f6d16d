"""Where things are: maps read or generated, districts, streets, and the uses of places."""
