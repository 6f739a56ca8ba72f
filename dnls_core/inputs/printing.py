"""Print an object as a few aligned lines, as SciPy prints its results."""

from .checks import Array


def summary(owner: object, **lines: object) -> str:
    """A line whose value is None is left out."""
    shown = {name: value for name, value in lines.items() if value is not None}
    width = max(map(len, shown)) + 2
    rows = [f"{name:>{width}}: {value}" for name, value in shown.items()]
    return "\n".join([type(owner).__name__, *rows])


def extent(values: Array) -> str:
    return f"shape {values.shape}, from {values.min():.4g} to {values.max():.4g}"
