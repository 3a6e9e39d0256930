"""Last stage: from rows to one list of YES trades for each market."""
