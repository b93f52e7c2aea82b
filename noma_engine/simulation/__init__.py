"""Monte Carlo rates: blocks of trials go through the chain, or through its shortcut, and their moments are merged."""
