"""The `markov` agendas, after AbCSim."""
