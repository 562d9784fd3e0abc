"""The colours of the report's scalp map, which is SVG around a small picture."""

from base64 import b64encode
from io import BytesIO

import numpy as np
from matplotlib.image import imsave
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

SHADES = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
"""From the lowest value through zero to the highest."""
_PIXELS = 72
# In head radii: colour fades between these distances from the nearest electrode.
_NEAR, _FAR = 0.55, 0.8


def colour(share: float) -> str:
    """Return the colour of a value between -1 and 1."""
    return "#" + _rgb(np.array(share)).tobytes().hex()


def field(places: np.ndarray, shares: np.ndarray) -> str:
    """Interpolate values between -1 and 1 over the head, as a PNG in base64."""
    steps = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    grid = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)
    # A linear kernel makes no peak between electrodes, and smoothing lets two share a place.
    values = RBFInterpolator(places, shares, kernel="linear", smoothing=1e-6)(grid)
    near = (_FAR - cdist(grid, places).min(axis=1)) / (_FAR - _NEAR)
    inside = (1 - np.hypot(*grid.T)) * _PIXELS / 2 + 0.5
    opacity = 255 * np.minimum(near, inside).clip(0, 1)
    pixels = np.column_stack([_rgb(values), opacity.astype(np.uint8)])
    imsave(png := BytesIO(), pixels.reshape(_PIXELS, _PIXELS, 4), metadata={"Software": "emoframe"})
    return b64encode(png.getvalue()).decode()


def _rgb(shares: np.ndarray) -> np.ndarray:
    parts = np.array([list(bytes.fromhex(shade[1:])) for shade in SHADES]).T
    stops = np.linspace(-1, 1, len(SHADES))
    return np.stack([np.interp(shares, stops, part) for part in parts], axis=-1).astype(np.uint8)
