"""What each level is told of a round."""
