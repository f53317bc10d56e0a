"""A mesh file's points, with the size and pose that RViz gives them.

RViz and Coal both read with Assimp, but Coal drops the root node's transform, which holds a COLLADA
file's unit and may hold a glTF file's placement.
"""

import json
import math
import os
import struct
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from esns_controller.arrays import Array
from esns_controller.errors import StackError

try:
    import coal
except ImportError:  # its name before Pinocchio 3.3
    import hppfcl as coal

MOST_BYTES = 64 * 1024 * 1024
GLTF = (".gltf", ".glb")
CHECKED_FORMATS = (".stl", ".obj", ".ply", ".dae", *GLTF)
_Y_UP_TO_Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_GLB_HEADER = struct.Struct("<4sIII4s")  # mark, version, length; the first chunk's length and type


def read_points(path: Path) -> Array:
    """One row a vertex, in m. Raises `StackError` with what is wrong with the file."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise StackError(f"is larger than the limit of {MOST_BYTES // 1024**2} MiB")
        points = _gltf_points(path) if path.suffix.lower() in GLTF else _assimp_points(path)
        placement = file_placement(path)
    except StackError:
        raise
    except (OSError, ValueError, RuntimeError, LookupError, TypeError, struct.error) as error:
        raise StackError(f"cannot be read ({_reason(path, error)})") from None
    return points @ placement[:3, :3].T + placement[:3, 3]


def file_placement(path: Path) -> Array:
    """The 4 x 4 matrix that RViz applies on top of the file's own node transforms.

    It scales COLLADA by its unit but ignores its `up_axis`, and turns glTF from y up to z up
    inside the root node.
    """
    if path.suffix.lower() == ".dae":
        return np.diag([*[_collada_unit(path)] * 3, 1.0])
    if path.suffix.lower() not in GLTF:
        return np.eye(4)
    document, _ = _read_gltf(path)
    roots = _gltf_scene(document)["nodes"]
    root = _node_matrix(document["nodes"][roots[0]]) if len(roots) == 1 else np.eye(4)
    return root @ _Y_UP_TO_Z_UP @ np.linalg.inv(root)


def _assimp_points(path: Path) -> Array:
    return np.array(coal.MeshLoader().load(str(path)).vertices(), dtype=float).reshape(-1, 3)


def _reason(path: Path, error: Exception) -> str:
    if isinstance(error, OSError):
        return str(error.strerror)
    with path.open("rb") as file:
        if file.read(32).startswith(b"version https://git-lfs"):
            return "it is a Git LFS pointer: run `git lfs pull`"
    # Coal wraps Assimp's reason in its own source location and a guess.
    lines = str(error).rpartition("message:")[2].strip().splitlines()
    reasons = [line for line in lines if not line.startswith(("Could not load", "Hint:"))]
    return " ".join(reasons).strip(" .")[:200] or "it is no mesh"


def _collada_unit(path: Path) -> float:
    """In m. Only the start of the file is parsed."""
    depth = 0
    with path.open("rb") as file:
        try:
            for event, element in ElementTree.iterparse(file, ("start", "end")):
                depth += 1 if event == "start" else -1
                if event == "end" and depth == 1 and element.tag.rpartition("}")[2] == "asset":
                    unit = element.find("{*}unit")
                    metres = "1" if unit is None else unit.get("meter", "1")
                    return float(metres.replace(",", "."))
        except ElementTree.ParseError as error:
            raise ValueError(f"its unit is in broken XML: {error}") from None
    return 1.0


def _read_gltf(path: Path) -> tuple[dict[str, Any], bytes | None]:
    """The JSON part and, of a binary file, what follows it."""
    data = path.read_bytes()
    if not data.startswith(b"glTF"):
        return dict(json.loads(data)), None
    end = _GLB_HEADER.size + _GLB_HEADER.unpack_from(data)[3]
    return dict(json.loads(data[_GLB_HEADER.size : end])), data[end:]


def _gltf_scene(document: dict[str, Any]) -> dict[str, Any]:
    return document["scenes"][document.get("scene", 0)]


def _node_matrix(node: dict[str, Any]) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], dtype=float).reshape(4, 4).T
    pose = [*node.get("translation", (0, 0, 0)), *node.get("rotation", (0, 0, 0, 1))]
    return pin.XYZQUATToSE3(np.array(pose, float)).homogeneous * [*node.get("scale", (1, 1, 1)), 1]


def _gltf_points(path: Path) -> Array:
    """Reads a copy with one more root node, for Coal to drop."""
    document, binary = _read_gltf(path)
    scene = _gltf_scene(document)
    document["nodes"].append({"children": scene["nodes"]})
    scene["nodes"] = [len(document["nodes"]) - 1]
    with tempfile.TemporaryDirectory() as folder:
        back = os.path.relpath(path.parent.resolve(), Path(folder).resolve())
        for buffer in document.get("buffers", ()):
            if not buffer.get("uri", "data:").startswith("data:"):
                buffer["uri"] = f"{back}/{buffer['uri']}"
        data = json.dumps(document).encode()
        if binary is not None:
            data = data.ljust(4 * math.ceil(len(data) / 4))
            length = _GLB_HEADER.size + len(data) + len(binary)
            data = _GLB_HEADER.pack(b"glTF", 2, length, len(data), b"JSON") + data + binary
        copy = Path(folder, path.name)
        copy.write_bytes(data)
        return _assimp_points(copy)
