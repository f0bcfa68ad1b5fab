"""Numerical fitting of circuits."""
