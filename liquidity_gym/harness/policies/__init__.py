"""Policies by name, a user's own classes, and tuning."""
