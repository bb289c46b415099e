"""The genome of the location model, and its moves."""

from resilnet.encodings.location.encoding import LocationEncoding

__all__ = ["LocationEncoding"]
