"""The files of a specification, before they are parsed."""
