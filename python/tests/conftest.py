import nexsplat
import numpy as np
import pytest


@pytest.fixture
def floor(tmp_path, monkeypatch):
    """Overlapping discs in the plane y = 1, also saved as floor.ply in the working folder."""
    x, z = np.mgrid[-3:3:0.1, -3:3:0.1].reshape(2, -1)
    each = np.ones((len(x), 1))
    sh = (each * (np.array([0.8, 0.4, 0.2]) - 0.5) / 0.28209479)[:, None]
    scene = nexsplat.Scene(
        np.stack([x, 1 + 0 * x, z], 1), each * [0.1, 1e-4, 0.1], each * [1, 0, 0, 0], 0.9 * each[:, 0], sh
    )
    monkeypatch.chdir(tmp_path)
    scene.save(tmp_path / "floor.ply")
    return scene
