"""The `errands` agendas, after CoV-ABM."""
