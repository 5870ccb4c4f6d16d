"""The `walks` of people on a plane, after the zonal city."""
