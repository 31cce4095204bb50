"""Validation of the blocks of a QBD, with errors that name the entry at fault."""

from typing import Any

import numpy as np

from phqueue._checks import FloatArray, as_floats, brief, reject
from phqueue.errors import InputError, ModelTooLargeError
from phqueue.qbd._boundary import Level

MAX_ORDER = 5000
_SLACK = 1e-9


def checked_blocks(down: Any, local: Any, up: Any, boundary: Any) -> tuple[Level, list[Level]]:
    """Return the repeating level and the levels below it."""
    middle = _square(local, "local")
    size = len(middle)
    repeating = Level(_block(down, "down", size, size), middle, _block(up, "up", size, size))
    total = float(sum(block[0].sum() for block in repeating))
    discrete = bool((middle.diagonal() >= 0).all()) and total > 0.5
    _check_rows(repeating, "down + local + up", "local", discrete)
    if boundary is None:
        return repeating, [Level(np.zeros((size, 0)), middle + repeating.down, repeating.up)]

    if not isinstance(boundary, list | tuple) or not boundary:
        raise InputError(
            f"boundary must list a (down, local, up) per level; got {brief(boundary)}."
        )
    for k, blocks in enumerate(boundary):
        if not isinstance(blocks, list | tuple) or len(blocks) != 3:
            raise InputError(
                f"boundary[{k}] must be three blocks (down, local, up), with None as the down "
                f"block of level 0; got {brief(blocks)}."
            )
    if boundary[0][0] is not None:
        raise InputError("level 0 has no level below it. Give None as its down block.")
    middles = [_square(blocks[1], f"local of level {k}") for k, blocks in enumerate(boundary)]
    sizes = [*map(len, middles), size]
    if sizes[-2] != size:
        raise InputError(
            f"the last boundary level has {sizes[-2]} phases, but the repeating down block leads "
            f"into it, so it needs {size}. List one more level, with its own down block."
        )
    levels = []
    for k, (lower, _, higher) in enumerate(boundary):
        rows = sizes[k]
        lower = (
            _block(lower, f"down of level {k}", rows, sizes[k - 1]) if k else np.zeros((rows, 0))
        )
        levels.append(
            Level(lower, middles[k], _block(higher, f"up of level {k}", rows, sizes[k + 1]))
        )
        _check_rows(levels[-1], f"level {k}", f"local of level {k}", discrete)
    return repeating, levels


def _matrix(values: Any, name: str) -> FloatArray:
    matrix = np.atleast_2d(
        as_floats(values.toarray() if hasattr(values, "toarray") else values, name)
    )
    reject(~np.isfinite(matrix), matrix, name, "Every entry must be a finite number.")
    return matrix


def _square(values: Any, name: str) -> FloatArray:
    if (size := max(getattr(values, "shape", ()), default=0)) > MAX_ORDER:
        raise ModelTooLargeError(
            f"{name} has order {size:,}, and the limit is {MAX_ORDER:,}. Use fewer phases."
        )
    matrix = _matrix(values, name)
    if matrix.shape != (len(matrix), len(matrix)) or not matrix.size:
        raise InputError(f"{name} must be a square matrix, not of shape {matrix.shape}.")
    return matrix


def _block(values: Any, name: str, rows: int, columns: int) -> FloatArray:
    matrix = _matrix(values, name)
    if matrix.shape != (rows, columns):
        raise InputError(
            f"{name} must have shape {(rows, columns)} to join its two levels, not {matrix.shape}."
        )
    reject(matrix < 0, matrix, name, "A rate or a probability cannot be negative.")
    return matrix


def _check_rows(level: Level, name: str, local_name: str, discrete: bool) -> None:
    negative = level.local < 0
    if not discrete:
        np.fill_diagonal(negative, False)
    reject(negative, level.local, local_name, "Only the diagonal of a generator may be negative.")
    sums = sum(block.sum(axis=1) for block in level)
    sizes = sum(np.abs(block).sum(axis=1) for block in level)
    wrong = np.abs(sums - discrete) > _SLACK * sizes
    if np.any(wrong):
        row = int(np.argmax(wrong))
        raise InputError(
            f"row {row} of {name} sums to {np.asarray(sums)[row]:.12g}. Every row must sum to 0 "
            "(rates) or every row to 1 (probabilities): correct the diagonal of its local block."
        )
