"""Clifford+T with clean ancillas: each multiplexer is a table of words, which is looked up one step at a time."""
