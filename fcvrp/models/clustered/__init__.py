"""Exact methods for hard and soft clusters."""
