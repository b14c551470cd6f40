"""How a result shows itself in a notebook, without the layer that made it knowing about charts."""

from collections.abc import Callable
from typing import Any, ClassVar


class Displayable:
    """A value that Jupyter shows as HTML. The package's `__init__` supplies the renderer."""

    _render: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayable._render(self)
