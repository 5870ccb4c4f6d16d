"""Studies over many values of a scenario's keys: calibration, sweeps and sensitivity."""
