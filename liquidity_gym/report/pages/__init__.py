"""The report, the terminal, the card of a run and the figure of the paper."""
