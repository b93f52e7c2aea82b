"""The optimiser: clusters, reporters, powers and bits chosen together."""
