"""Campaigns: instances by methods by seeds, into a table that survives being killed."""
