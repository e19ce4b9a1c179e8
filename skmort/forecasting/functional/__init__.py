"""Hyndman and Ullah's functional model, written on the public base alone."""
