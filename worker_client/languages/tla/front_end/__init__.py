"""From the text of modules to expressions whose names are resolved."""
