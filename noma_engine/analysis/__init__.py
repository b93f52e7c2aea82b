"""Rates in closed form, and the expectations under them."""
