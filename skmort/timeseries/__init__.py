"""Models of the yearly indices that forecasters extrapolate."""
