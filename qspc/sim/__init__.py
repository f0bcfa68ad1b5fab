"""Simulators behind the self-check."""
