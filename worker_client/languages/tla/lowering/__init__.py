"""From resolved expressions to the intermediate form."""
