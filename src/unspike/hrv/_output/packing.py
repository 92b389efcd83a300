"""Arrays as text, for the report's script."""

import base64
from typing import Any

from numpy.typing import NDArray


def packed(array: NDArray[Any], kind: str) -> str:
    """As text, which the page's script unpacks."""
    return base64.b64encode(array.astype(kind).tobytes()).decode()
