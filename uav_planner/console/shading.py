"""The terrain as a picture, for a map that has no tiles."""

import io

import numpy as np

_LOW, _HIGH = np.array([0.84, 0.90, 0.80]), np.array([1.0, 0.97, 0.90])
_SHADOW = 0.35  # of the brightness, so that the routes and the labels stand out
_EXAGGERATION = 2.0


def shaded(heights: np.ndarray, spacing: float) -> bytes:
    """A PNG, lit from the north-west, and clear where there is no height. Rows run north."""
    from matplotlib.colors import LightSource
    from matplotlib.image import imsave

    heights = heights[::-1]
    is_known = np.isfinite(heights)
    lowest = heights[is_known].min() if is_known.any() else 0.0
    relief = np.where(is_known, heights - lowest, 0.0)
    # Not `hillshade`, which stretches its contrast, and would make mountains of a meadow.
    south, east = np.gradient(_EXAGGERATION * np.where(is_known, heights, np.nan), spacing)
    normals = np.nan_to_num(np.dstack((-east, south, np.ones_like(east))))
    light = normals @ LightSource().direction / np.linalg.norm(normals, axis=2)
    share = (relief / max(relief.max(), 1.0))[..., None]
    brightness = 1.0 - _SHADOW * (1.0 - np.clip(light / 0.8, 0.0, 1.0))
    colours = (_LOW + share * (_HIGH - _LOW)) * brightness[..., None]
    picture = io.BytesIO()
    imsave(picture, np.dstack((colours, is_known)), format="png")
    return picture.getvalue()
