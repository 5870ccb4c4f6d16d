"""Fitting a scenario to observed series, and forecasting from the fit."""
