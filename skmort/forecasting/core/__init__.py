"""What every forecaster shares: the contract, projections, queries and the plausibility review."""
