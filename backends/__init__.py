"""Targets, native gates and OpenQASM writers."""
