"""Text as users give it: read from files however they were saved, with the means to point at a place in it."""
