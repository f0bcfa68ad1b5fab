"""Closed-form constructions that turn states and matrices into gates."""
