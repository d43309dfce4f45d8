"""tlc.h for NumPy arrays under mpi4py.

    tlc.protect("x", x, "auto")
    for iteration in range(tlc.restore(), 1000):
        x += ...                # in place: libtlc reads and writes this very array
        tlc.snapshot()

The library is the one that is preloaded, else the file that LIBTLC names, else a libtlc.so in a
folder above this file, else the one that the loader finds.
"""
import atexit
import ctypes
import enum
import math
import os
import sys
from pathlib import Path
from typing import Any, Optional

import numpy

__all__ = ["Outcome", "identify", "iteration", "keep", "protect", "residual", "restore", "snapshot"]

Array = numpy.ndarray[Any, Any]


class Outcome(enum.IntEnum):
    NOTHING = 0
    SAVED = 1
    RESTORED = 2


def _load() -> ctypes.CDLL:
    process = ctypes.CDLL(None)
    if hasattr(process, "tlc_snapshot"):
        return process
    nearby = (folder / "libtlc.so" for folder in Path(__file__).resolve().parents)
    found = next((str(path) for path in nearby if path.exists()), "libtlc.so")
    return ctypes.CDLL(os.environ.get("LIBTLC") or found)


_library = _load()
_library.tlc_protect.argtypes = [ctypes.c_char_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int,
                                 ctypes.c_char_p]
_library.tlc_shape.argtypes = [ctypes.c_char_p, *[ctypes.c_size_t] * 3]
_library.tlc_identify.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
_library.tlc_residual.argtypes = [ctypes.c_double]
_library.tlc_restore.restype = _library.tlc_iteration.restype = ctypes.c_int64

_BYTES = 0
_FLOATING_TYPES = {numpy.dtype(name): number for number, name in
                   enumerate(["float32", "float64", "complex64", "complex128"], 1)}
_protected: dict[str, Array] = {}  # keeps their memory alive


def protect(name: str, array: Array, bound: Optional[str] = None) -> None:
    """Makes the array part of every checkpoint. Call it again if the name gets a new array."""
    if not isinstance(array, numpy.ndarray) or array.dtype.hasobject:
        raise TypeError(f"{name} must be a NumPy array of numbers; a scalar is numpy.array(0.0)")
    if not (array.flags.forc and array.flags.writeable):
        raise ValueError(f"{name} must be contiguous and writeable")
    kind = _FLOATING_TYPES.get(array.dtype, _BYTES)
    _library.tlc_protect(name.encode(), array.ctypes.data, array.size if kind else array.nbytes,
                         kind, bound and bound.encode())
    nx, ny, *others = (*(array.shape[::-1] if array.flags.c_contiguous else array.shape), 1, 1)
    _library.tlc_shape(name.encode(), nx, ny, math.prod(others))
    _protected[name] = array


def identify(data: Any) -> None:
    """Adds an array, a number or a text to what defines the problem."""
    array = numpy.ascontiguousarray(data)
    if array.dtype.hasobject:
        raise TypeError("identify takes arrays of numbers, numbers and texts")
    _library.tlc_identify(array.ctypes.data, array.nbytes)


def restore() -> int:
    """Collective. Puts the newest checkpoint into the arrays; returns its iteration, or 0."""
    return int(_library.tlc_restore())


def snapshot() -> Outcome:
    """Collective. Ends an iteration, and saves the arrays if a checkpoint is due."""
    return Outcome(_library.tlc_snapshot())


def iteration() -> int:
    """The iterations that have ended, those before a restored checkpoint included."""
    return int(_library.tlc_iteration())


def residual(ratio: float) -> None:
    """The latest |r| / |b|, which the bound "residual" needs."""
    _library.tlc_residual(ratio)


def keep() -> None:
    """The program has not finished, so MPI_Finalize leaves its checkpoints."""
    _library.tlc_keep()


@atexit.register
def _keep_after_exception() -> None:
    # mpi4py finalizes MPI even after an uncaught exception, which would look like success.
    if hasattr(sys, "last_value"):
        keep()


def _identify_script() -> None:
    """To libtlc every script is the same program, the interpreter."""
    script = Path(sys.argv[0])
    identify("\0".join(sys.argv[1:]))
    if script.is_file():
        identify(script.read_bytes())


_identify_script()
