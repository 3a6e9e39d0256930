"""Second stage: from text to numbers, times and sides."""
