"""The compiled search kernel and its Python face."""
