"""From playing one episode to comparing many policies. Each folder builds on the last."""
