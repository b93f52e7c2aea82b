"""The request and answer formats."""
