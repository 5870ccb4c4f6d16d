"""Mobility models in which agendas are drawn afresh each midnight."""
