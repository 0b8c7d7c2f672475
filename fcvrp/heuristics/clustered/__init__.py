"""Searches for clustered problems. They compile only when they are used."""
