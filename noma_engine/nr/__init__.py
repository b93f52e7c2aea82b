"""What the NR standard fixes: carriers, MCS and CQI tables, block sizes, and codebooks with their bits."""
