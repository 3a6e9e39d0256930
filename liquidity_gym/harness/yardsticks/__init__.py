"""What an episode is measured against, and what a policy is judged by."""
