"""What the front ends of mCRL2 and µCRL share.

A parser, built on `syntax`, makes a tree of the text. A checker, built on `checking`, resolves the tree's names and
sorts, and makes a `Specification` of it.
"""
