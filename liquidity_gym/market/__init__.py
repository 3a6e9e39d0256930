"""Cost families, their mixture, fees, signals and guarantees. Nothing here knows of RL."""
