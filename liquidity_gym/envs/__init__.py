"""The Gymnasium environments, their scenarios and their wrappers."""
