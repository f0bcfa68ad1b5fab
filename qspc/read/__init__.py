"""Turns files, kets and arrays into a normalised state."""
