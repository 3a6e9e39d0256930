"""What a comparison found, as typed records, and as tables, sentences and figures."""
