"""The `fellows` agendas, after COMOKIT."""
