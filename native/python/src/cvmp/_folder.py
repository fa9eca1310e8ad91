"""The files of a fit's folder, made in memory when they are asked for."""
from __future__ import annotations

import ctypes
import gzip
from typing import Any

from ._library import RECEIVE, Handle, call
from ._tables import read_frame

# What a copy takes along. The images in other spaces would be most of its size.
_KEPT = ("responses.tsv", "regions.tsv", "trials.tsv", "runs.tsv", "desc-trials_", "desc-runs_")


class Folder:
    def __init__(self, handle: Handle) -> None:
        self._handle: Handle | None = handle
        self._kept: dict[str, bytes] = {}
        count, text = ctypes.c_size_t(), ctypes.c_char_p()
        call("result_count", handle, "files", ctypes.byref(count))
        self.names: list[str] = []
        for index in range(count.value):
            call("result_text", handle, "files", index, ctypes.byref(text))
            self.names.append((text.value or b"").decode())

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: self._content(name) for name in self.names if name.startswith(_KEPT)}
        return {**self.__dict__, "_handle": None, "_kept": kept}

    def open(self, name: str, remedy: str = "") -> Any:
        """An image as nibabel's, a table as a DataFrame, and any other file as bytes."""
        if name not in self.names:
            raise ValueError(f"This fit has no {name}. {remedy}".strip())
        content = self._content(name)
        content = gzip.decompress(content) if name.endswith(".gz") else content
        if name.endswith(".nii.gz"):
            import nibabel

            return (nibabel.Nifti2Image if content[4:7] == b"n+2" else nibabel.Nifti1Image).from_bytes(content)
        return read_frame(content.decode()) if name.endswith((".tsv", ".tsv.gz")) else content

    def _content(self, name: str) -> bytes:
        if name in self._kept:
            return self._kept[name]
        if self._handle is None:
            raise RuntimeError(f"A pickled or copied result cannot make {name}. Take it from the original.")
        received: list[bytes] = []
        receive = RECEIVE(lambda start, size, _: received.append(ctypes.string_at(start, size)))
        call("result_file", self._handle, name, receive, None)
        return received[0]
