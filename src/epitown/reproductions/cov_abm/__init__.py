"""CoV-ABM."""
