"""Which episodes are played, and playing a policy through them."""
