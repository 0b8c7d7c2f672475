"""Ruin and recreate under simulated annealing, with restarts and recombination."""
