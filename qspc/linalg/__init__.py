"""Matrix mathematics on stacked arrays, with no knowledge of gates."""
