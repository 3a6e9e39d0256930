"""Tables and the look of figures. Nothing here knows of markets."""
