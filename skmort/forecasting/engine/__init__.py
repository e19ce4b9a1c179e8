"""The mathematics behind the forecasters: plain functions on arrays of years by ages."""
