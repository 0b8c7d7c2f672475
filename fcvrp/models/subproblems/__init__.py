"""Small integer programs that the searches solve in SCIP."""
