"""The default search: which episodes run when, on which threads."""
