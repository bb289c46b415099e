"""Makes resilnet/reporting/outlines.npz from Natural Earth's countries at 1:50 million.

Usage: python scripts/extract_outlines.py countries-50m.json

That file is TopoJSON, from version 2.0.2 of the npm package world-atlas.
Natural Earth is in the public domain.
"""

import json
import sys
from pathlib import Path

import numpy as np

TOLERANCE = 0.025  # degrees
TARGET = Path(__file__).parents[1] / "resilnet" / "reporting" / "outlines.npz"


def simplified(line: np.ndarray) -> np.ndarray:
    """Douglas and Peucker's method, on points given as complex numbers."""
    if len(line) < 3:
        return line
    chord, offset = line[-1] - line[0], line - line[0]
    distance = np.abs((offset * chord.conjugate()).imag / abs(chord)) if chord else np.abs(offset)
    if distance.max() <= TOLERANCE:
        return line[[0, -1]]
    farthest = distance.argmax()
    return np.concatenate([simplified(line[: farthest + 1])[:-1], simplified(line[farthest:])])


def main(source: Path) -> None:
    atlas = json.loads(source.read_text(encoding="utf-8"))
    scale, shift = atlas["transform"]["scale"], atlas["transform"]["translate"]
    # Neighbours share an arc, so their border stays one line.
    arcs = [simplified((np.cumsum(arc, axis=0) * scale + shift) @ [1, 1j]) for arc in atlas["arcs"]]
    rings = []
    for country in atlas["objects"]["countries"]["geometries"]:
        if country["properties"]["name"] == "Antarctica":
            continue
        for outer, *_ in country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]:
            ring = np.concatenate([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in outer])
            longitude = np.unwrap(ring.real, period=360)
            longitude += 360 * (longitude.mean() < -180) - 360 * (longitude.mean() > 180)
            if len(np.unique(ring)) > 2:
                rings.append(np.rint(100 * np.column_stack([longitude, ring.imag])).astype(np.int32))
    steps = np.diff(np.vstack(rings), axis=0, prepend=0).T
    np.savez_compressed(
        TARGET, steps=np.ascontiguousarray(steps), ends=np.cumsum([len(ring) for ring in rings])
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
