"""How this package compiles its formulas. Nothing here knows of markets."""
