"""Valid inequalities on arcs, and their separation."""
