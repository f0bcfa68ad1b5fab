"""Trees and trained circuits for matrix-product states."""
