"""The PCK model of death counts."""
