"""The `noma-planner` command."""
