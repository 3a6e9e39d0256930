"""Many policies on the same episodes: jobs, statistics, results and suites."""
