"""Many compiles into one directory: listing the items, spreading the work, and the manifest that lets a run resume."""
