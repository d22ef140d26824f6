"""Systems and checkpoints on disk: NumPy arrays and one JSON text in a zip file, with no pickle."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from ._errors import StorageError
from ._files import StrPath, check_version, replacing
from ._network import Springs
from ._potentials import WCA, ForceShiftedLJ, Harmonic, Hertzian, InversePowerLaw, LennardJones
from ._system import System
from ._user_potential import UserPotential

FORMAT_VERSION = 1
_POTENTIALS = {
    kind.__name__: kind
    for kind in (
        *(LennardJones, ForceShiftedLJ, InversePowerLaw, WCA, Harmonic, Hertzian),
        *(UserPotential, Springs),
    )
}


def write_archive(path: StrPath, contents: dict[str, Any]) -> None:
    """`contents` is anything JSON can hold, with arrays anywhere in it."""
    arrays: dict[str, Any] = {}

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        name = f"array_{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {"array": name}

    text = json.dumps({"format_version": FORMAT_VERSION, **contents}, default=set_aside)
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, contents=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(path: StrPath) -> dict[str, Any]:
    """Zip's checksums catch damage."""
    stored = io.BytesIO(Path(path).read_bytes())
    try:
        with np.load(stored, allow_pickle=False) as arrays:
            contents = json.loads(
                arrays["contents"].tobytes(),
                object_hook=lambda item: arrays[item["array"]] if "array" in item else item,
            )
    except Exception as error:  # damage surfaces as almost any error
        raise StorageError(f"{path} is damaged, or not a shearmod file: {error}") from error
    check_version(path, contents.get("format_version"), FORMAT_VERSION)
    return contents


def pack_system(system: System) -> dict[str, Any]:
    packed, potential = dict(vars(system)), system.potential
    if potential is not None:
        kind = next(name for name, known in _POTENTIALS.items() if isinstance(potential, known))
        packed["potential"] = {"kind": kind, "arguments": potential._arguments()}
    return packed


def unpack_system(packed: dict[str, Any]) -> System:
    if potential := packed["potential"]:
        potential = _POTENTIALS[potential["kind"]]._rebuild(potential["arguments"])
    return System(**{**packed, "potential": potential})
