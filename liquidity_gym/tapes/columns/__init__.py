"""Third stage: which column holds what."""
