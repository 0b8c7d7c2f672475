"""Formulations on arcs: their LP, and branch-and-cut in SCIP."""
