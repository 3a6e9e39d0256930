"""The paper's mixture of levels: its cost, its round, its fees and its theorems."""
