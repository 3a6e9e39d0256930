"""First stage: from bytes to a table of text."""
