"""What expanders and tails share: estimators that reshape one schedule at a time."""
