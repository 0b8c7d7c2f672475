"""SCIP and its LP solver, as the models use them."""
