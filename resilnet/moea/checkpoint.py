"""A search's state in one file, so that it can go on after being killed. The file holds no pickles.

A checkpoint is scratch: only the version that wrote it reads it, and a finished run has none.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resilnet.core.encoding import Individual, Offspring
from resilnet.errors import InputError
from resilnet.files import atomic_file
from resilnet.moea.history import Snapshot

_PLAIN = (type(None), bool, int, float, str)


def write_checkpoint(path: Path, identity: Mapping[str, Any], state: Any) -> None:
    """`state` is made of plain values, arrays, containers and the search's records."""
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        nodes: list[Any] = []
        places: dict[int, int] = {}
        with archive.open("arrays", "w", force_zip64=True) as arrays:

            def encode(value: Any) -> Any:
                """A plain value as it is, and any other as [its place in `nodes`], so it stays shared."""
                if isinstance(value, np.generic):
                    return value.item()
                if isinstance(value, _PLAIN):
                    return value
                if id(value) not in places:
                    if isinstance(value, np.ndarray):
                        arrays.write(value.tobytes())
                        node = ["array", value.dtype.str, value.shape]
                    elif isinstance(value, bytes):
                        node = ["bytes", value.hex()]
                    else:
                        node = [type(value).__name__, *map(encode, _parts(value))]
                    places[id(value)] = len(nodes)
                    nodes.append(node)
                return [places[id(value)]]

            encode(state)
        archive.writestr("identity.json", json.dumps(identity))
        archive.writestr("nodes.json", json.dumps(nodes))


def read_checkpoint(path: Path, identity: Mapping[str, Any], records: Iterable[type]) -> Any:
    """The state, if it was written by a search with this identity. `records` are its encoding's."""
    kinds = {kind.__name__: kind for kind in (Individual, Offspring, Snapshot, *records)}
    afresh = "Run it as it was begun, or remove the folder to start afresh."
    try:
        with zipfile.ZipFile(path) as archive, archive.open("arrays") as arrays:
            stored, wanted = json.loads(archive.read("identity.json")), json.loads(json.dumps(identity))
            if changed := [name for name in wanted if stored.get(name) != wanted[name]]:
                raise InputError(f"The search in {path.parent} differs in: {', '.join(changed)}. {afresh}")
            values: list[Any] = []
            for kind, *parts in json.loads(archive.read("nodes.json")):
                if kind == "array":
                    size = np.dtype(parts[0]).itemsize * int(np.prod(parts[1]))
                    values.append(np.frombuffer(arrays.read(size), parts[0]).reshape(parts[1]).copy())
                else:
                    values.append(
                        _whole(
                            kind,
                            kinds,
                            [values[part[0]] if isinstance(part, list) else part for part in parts],
                        )
                    )
            return values[-1]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged ({error}). Remove it to resume from the start.") from None


def _parts(value: Any) -> list[Any]:
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value)]
    return [part for pair in value.items() for part in pair] if isinstance(value, dict) else list(value)


def _whole(kind: str, records: Mapping[str, type], parts: list[Any]) -> Any:
    if kind == "bytes":
        return bytes.fromhex(parts[0])
    if kind == "dict":
        return dict(zip(parts[::2], parts[1::2], strict=True))
    return (
        records[kind](*parts) if kind in records else {"list": list, "set": set, "tuple": tuple}[kind](parts)
    )
