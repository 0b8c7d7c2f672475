"""The formulation on routes: column generation, and the branch-and-price tree."""
