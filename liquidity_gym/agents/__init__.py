"""Saved agents: their format, and acting with them without torch."""
