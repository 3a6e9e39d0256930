"""All that shows results. Each folder builds on the last: display, summaries, pages."""
