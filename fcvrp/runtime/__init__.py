"""One solve in progress: its problem, its clock, and its best answer and bound."""
