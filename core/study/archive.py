"""The inside of a `.cotail` file: a zip of TOML, JSON and plain arrays, each array named by its digest."""

import io
import json
import math
import zipfile
from typing import IO, Any

import msgspec
import numpy as np

from core.base.arrays import Array, array_digest, frozen
from core.base.errors import InputError
from core.base.progress import Progress

LARGEST_UNPACKED = 16 * 2**30
LARGEST_TEXT = 512 * 2**20
_CHUNK = 2**20
_HEADER = 256


def check_text(what: str, size: int) -> None:
    if size > LARGEST_TEXT:
        raise InputError(f"{what} takes {size / 2**20:,.0f} MB; the limit is {LARGEST_TEXT >> 20} MB.")


def _check_total(size: int) -> None:
    if size > LARGEST_UNPACKED:
        raise InputError(f"The study unpacks to {size / 2**30:,.1f} GB; the limit is {LARGEST_UNPACKED >> 30} GB.")


class ArchiveWriter:
    """It keeps to the reader's limits, so that whatever is saved opens again."""

    def __init__(self, file: IO[bytes], progress: Progress) -> None:
        self._zip = zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self._progress = progress
        self._arrays: dict[str, Array] = {}

    def text(self, name: str, content: bytes) -> None:
        check_text(f"The study's {name}", len(content))
        self._zip.writestr(name, content)

    def json(self, name: str, value: object) -> None:
        self.text(name, json.dumps(_tag_infinities(msgspec.to_builtins(value, enc_hook=self._refer))).encode())

    def _refer(self, value: Any) -> object:
        if isinstance(value, np.generic):
            return value.item()
        key = array_digest(value)
        self._arrays[key] = value
        return {"$array": key}

    def __enter__(self) -> "ArchiveWriter":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._zip:
            if failure is None:
                self._write_arrays()

    def _write_arrays(self) -> None:
        total, done = sum(array.nbytes for array in self._arrays.values()), 0
        _check_total(total + sum(member.file_size for member in self._zip.infolist()) + _HEADER * len(self._arrays))
        for key, array in self._arrays.items():
            plain = np.asarray(array, order="C")
            content = plain.reshape(-1).view(np.uint8)
            with self._zip.open(f"arrays/{key}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                np.lib.format.write_array_header_1_0(member, np.lib.format.header_data_from_array_1_0(plain))
                for start in range(0, len(content), _CHUNK):
                    done += member.write(content[start : start + _CHUNK].data)
                    self._progress(done / total)


class ArchiveReader:
    """Raises `ValueError`, `KeyError` or a zip error on a damaged file."""

    def __init__(self, archive: zipfile.ZipFile, progress: Progress) -> None:
        self._zip = archive
        self._progress = progress
        self._arrays: dict[str, Array] = {}
        self._total, self._done = sum(member.file_size for member in archive.infolist()), 0
        _check_total(self._total)

    def text(self, name: str) -> bytes:
        check_text(f"The study's {name}", self._zip.getinfo(name).file_size)
        return self._zip.read(name)

    def json(self, name: str, shape: Any) -> Any:
        plain = json.loads(self.text(name), object_hook=self._resolve)
        return msgspec.convert(plain, shape, dec_hook=lambda _, value: value)

    def _resolve(self, value: dict[str, Any]) -> object:
        if value.keys() == {"$float"}:
            return float(value["$float"])
        if value.keys() != {"$array"}:
            return value
        key = value["$array"]
        if key not in self._arrays:
            self._arrays[key] = self._array(key)
        return self._arrays[key]

    def _array(self, key: str) -> Array:
        name = f"arrays/{key}.npy"
        with self._zip.open(name) as member:
            np.lib.format.read_magic(member)
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            # The header is not trusted with the size of an allocation, and object arrays are pickles.
            if dtype.hasobject or math.prod(shape) * dtype.itemsize > self._zip.getinfo(name).file_size:
                raise ValueError(name)
            content = io.BytesIO()
            while chunk := member.read(_CHUNK):
                self._done += content.write(chunk)
                self._progress(self._done / self._total)
        array = np.frombuffer(content.getbuffer(), dtype).reshape(shape)
        if array_digest(array) != key:
            raise ValueError(name)
        return frozen(array)


def _tag_infinities(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _tag_infinities(element) for key, element in value.items()}
    if isinstance(value, list | tuple):
        return [_tag_infinities(element) for element in value]
    return {"$float": repr(float(value))} if isinstance(value, float) and not math.isfinite(value) else value
