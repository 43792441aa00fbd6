"""Finds the values of quantified variables: from labels, from ranges, or by trying some."""
