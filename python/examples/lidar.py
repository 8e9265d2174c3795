"""Simulates one turn of a lidar, and writes its returns as a point cloud with normals.

python lidar.py scene.ply 0 -1 0 points.ply
"""

import argparse
from pathlib import Path

import nexsplat
import numpy as np

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scene", type=Path, help="with y down, as `nexsplat convert --upright` leaves it")
parser.add_argument("position", type=float, nargs=3)
parser.add_argument("out", type=Path, help="a PLY file that is not there yet")
given = parser.parse_args()

# 32 beams, from 15 degrees above the horizon to 47 below it, fire every half degree.
around, down = np.meshgrid(np.radians(np.arange(0, 360, 0.5)), np.radians(np.arange(-15, 48, 2)), indexing="ij")
directions = np.stack([np.cos(down) * np.cos(around), np.sin(down), np.cos(down) * np.sin(around)], -1).reshape(-1, 3)
origins = np.broadcast_to(given.position, directions.shape)
rays = nexsplat.Renderer(nexsplat.load(given.scene)).trace(origins, directions)

met = np.isfinite(rays.distance)
points = origins[met] + rays.distance[met, None] * directions[met]
intensity = rays.rgb[met].mean(axis=1) / rays.alpha[met]
with given.out.open("x") as file:
    print(f"ply\nformat ascii 1.0\nelement vertex {len(points)}", file=file)
    print(*(f"property double {name}" for name in ["x", "y", "z", "nx", "ny", "nz", "intensity"]), sep="\n", file=file)
    print("end_header", file=file)
    np.savetxt(file, np.column_stack([points, rays.normal[met], intensity]), "%.5f")
print(f"{len(points)} of {len(met)} beams returned")
