"""Both Lee-Carter models, Li-Lee and skew-kappa."""
