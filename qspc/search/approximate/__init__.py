"""The rows of the method table that trade fidelity for gates. Each enters its circuits in a `Contest`."""
