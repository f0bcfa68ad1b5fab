"""Pictures. They need the `plot` extra, and import it only when drawing."""
