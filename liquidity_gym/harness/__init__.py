"""Policies by name, rollouts, yardsticks, tuning and statistics."""
