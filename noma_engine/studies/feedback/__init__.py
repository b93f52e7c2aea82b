"""Who reports what, under a budget of uplink bits.

The `menu` lists each user's choices and their cost, `prediction` gives each a worth, and the `knapsack` buys the most
worth. `allocation` then lets the closed loop judge that against the best choice that is the same for all.
"""
