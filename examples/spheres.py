"""Draws spheres.png, the example image: three lit spheres before a wall, with a camera's grain."""

from pathlib import Path

import numpy as np
from PIL import Image

SIDE = 256
SPHERES = ((0.70, 0.52, 0.20, 0.75), (0.33, 0.55, 0.25, 1.0), (0.60, 0.79, 0.12, 0.55))
"""Column, row, radius and brightness, from the back to the front."""
LIGHT = np.array([-0.5, -0.6, 0.62])

rows, columns = (np.indices((SIDE, SIDE)) + 0.5) / SIDE
picture = np.where(rows < 0.62, 0.25 + 0.3 * columns, 0.75 - 0.5 * (rows - 0.62))
for column, row, radius, brightness in SPHERES:
    x, y = (columns - column) / radius, (rows - row) / radius
    picture *= 1 - 0.7 * np.exp(-((x - 0.4) ** 2 + (4 * (y - 0.95)) ** 2))
    normals = np.stack([x, y, np.sqrt(np.maximum(1 - x**2 - y**2, 0))], axis=-1)
    picture = np.where(x**2 + y**2 < 1, brightness * (0.12 + 0.88 * np.maximum(normals @ LIGHT, 0)), picture)
picture += np.random.default_rng(0).normal(0, 0.005, picture.shape)
Image.fromarray(np.round(255 * picture.clip(0, 1)).astype(np.uint8)).save(Path(__file__).with_name("spheres.png"))
