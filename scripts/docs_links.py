"""A MkDocs hook for links that lead out of docs/. The site shows the path in place of such a link."""

import logging
import re
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
OUTWARD_LINK = re.compile(r"\[([^\[\]]+)\]\(\.\./([^)#]+)[^)]*\)")
log = logging.getLogger("mkdocs.hooks.links")


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def as_text(link: re.Match[str]) -> str:
        label, path = link.groups()
        if not (ROOT / path).exists():
            log.warning("%s links to %s, which is not in the repository.", page.file.src_uri, path)
        return f"`{path}`" if label.strip("`") == path else f"{label} (`{path}`)"

    return OUTWARD_LINK.sub(as_text, markdown)
