"""Named schemes, and sweeps over them."""
