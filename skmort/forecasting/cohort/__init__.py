"""Age-period-cohort models and the Cairns-Blake-Dowd family."""
