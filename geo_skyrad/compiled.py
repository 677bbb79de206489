"""How the inner loops are compiled. NaN keeps its meaning, and dividing by zero acts as in NumPy."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile with Numba, once per machine."""
    may_reorder_sums = {"contract", "reassoc"}
    return cast(Function, cached(numba.njit(function, nogil=True, error_model="numpy", fastmath=may_reorder_sums)))


def cached(dispatcher: Any) -> Any:
    """In place of `numba.njit`'s `cache=True`, which fails where its files are damaged or cannot be written."""
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher._cache = _cache_for(dispatcher.py_func)
    return dispatcher


def elementwise(formula: Callable[..., float]) -> Callable[..., np.ndarray]:
    """Apply a formula that is written for single numbers to arrays, which broadcast. The result is float32."""

    @cache  # on first use, so that importing stays quick
    def ufunc() -> Callable[..., np.ndarray]:
        vectorized = numba.vectorize(formula)
        vectorized._dispatcher.cache = _cache_for(formula)
        vectorized.add(numba.float32(*[numba.float32] * formula.__code__.co_argcount))
        return vectorized.ufunc

    @wraps(formula)
    def on_arrays(*arrays: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return ufunc()(*(np.asarray(array, np.float32) for array in arrays))

    return on_arrays


def _cache_for(function: Callable) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError, AttributeError, TypeError):
        # No folder can be written, or a later Numba has changed these classes. Each process compiles for itself.
        return caching.NullCache()


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        name = f"checked-{self._impl.filename_base}"  # Numba's own reader would fail on these files
        self._cache_file = _CheckedCacheFile(self.cache_path, name, self._impl.locator.get_source_stamp())

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(sig, data)


class _CheckedCacheFile(caching.IndexDataCacheFile):
    """A damaged entry counts as absent, and is compiled and saved again. Unpickling one may raise any exception."""

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, content = super().load(key)
            # Damaged machine code would load, and then crash or compute wrongly.
            if zlib.crc32(content) == checksum:
                source_stamp, saved_key, data = pickle.loads(content)
                # The index is saved first. After a failed save, it points to another version's code.
                if (source_stamp, saved_key) == (self._source_stamp, key):
                    return data
        return None

    def _load_index(self) -> dict:
        with suppress(Exception):
            return super()._load_index()
        return {}
