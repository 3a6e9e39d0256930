"""Training with Stable-Baselines3: the adapter, recipes and runs."""
