"""Ray tracing of Gaussian splats. Scenes and cameras have x to the right, y down and z forward."""

from ._renderer import Camera, Rays, Renderer
from ._scene import Scene, load

__all__ = ["Camera", "Rays", "Renderer", "Scene", "load"]
