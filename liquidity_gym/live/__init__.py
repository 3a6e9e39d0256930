"""For operators: advice for a budget, and a market that runs a policy on real trades."""
