"""The passes, one to a file, with the registry that names them and the manager that runs them."""
