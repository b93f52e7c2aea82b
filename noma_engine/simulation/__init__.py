"""Monte Carlo rates. Arrays here carry the trials on their last axis."""
