"""Problems from other libraries' models.

Each model is translated into functions of stand-ins, which `tracing` writes down as text. That text
is then compared with the values that the model's own library gives.
"""

from pathlib import Path


def is_robot(path: Path) -> bool:
    """A xacro file counts too, so that it is refused in the right words."""
    return path.suffix.lower() in (".urdf", ".xacro")
