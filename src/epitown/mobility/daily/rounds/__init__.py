"""The `rounds` agendas, after HUMAT."""
