"""Grammars and their parsers."""
