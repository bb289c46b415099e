"""How a notebook shows the public classes. `reporting.notebook` registers the views, from above."""

from functools import singledispatch


@singledispatch
def html_view(shown: object) -> str | None:
    """With None, a notebook falls back on `repr`."""
    return None
