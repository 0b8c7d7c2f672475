"""The matheuristic of Toulis and Zachariadis: guided tabu search in a cyclic framework."""
