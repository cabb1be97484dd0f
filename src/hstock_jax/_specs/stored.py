"""The versioned JSON files that hstock writes: fits, and sweeps' manifests."""

import json
from pathlib import Path
from typing import TypeVar

from hstock_jax._errors import InputError
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.text import decode, read_bytes

S = TypeVar("S", bound=Spec)


def read_versioned(path: Path, spec: type[S], limit: int) -> S:
    """A JSON file that hstock wrote, checked to be of this kind and of a version it can open."""
    kind, version = (spec.model_fields[name].default for name in ("format", "format_version"))
    text = decode(read_bytes(path, limit), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{path}: not an {kind} file, or damaged.")
    if document.get("format_version") not in range(1, version + 1):
        raise InputError(
            f"{path}: its format version is {document.get('format_version')!r}, and this hstock "
            f"opens up to {version}. Upgrade hstock."
        )
    try:
        return spec.load(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
