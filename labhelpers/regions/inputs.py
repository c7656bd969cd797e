"""Take the draws of one variable, and their weights, out of whatever holds them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from labhelpers.arguments import Array

_DRAW_DIMS = {"chain", "draw", "sample"}  # az.extract stacks the first two as the last


def read_draws(
    samples: Any, weights: Any, var_name: str | None
) -> tuple[Array, Array | None]:
    """Return the draws in order, and any weights, scaled to add up to 1."""
    variable = _select(samples, var_name)
    x = check_samples(variable)
    if weights is None:
        return np.sort(x), None
    # xarray matches dimensions by name, so their order may differ.
    dims = getattr(variable, "dims", ())
    if dims and set(dims) == set(getattr(weights, "dims", ())):
        weights = weights.transpose(*dims)
    w = _check_weights(weights, np.shape(variable))
    order = np.argsort(x)
    order = order[w[order] > 0]
    return x[order], w[order]


def _select(samples: Any, var_name: str | None) -> Any:
    """Return the named variable of a container, or its only one. Arrays pass as is."""
    if isinstance(samples, Mapping) and isinstance(samples.get("posterior"), Mapping):
        samples = samples["posterior"]  # of an InferenceData or a DataTree
    if not isinstance(samples, Mapping) and not hasattr(samples, "columns"):
        if var_name is not None and var_name != getattr(samples, "name", None):
            raise TypeError(
                f"var_name={var_name!r} picks a variable out of an InferenceData, a "
                f"DataTree, a Dataset or a table, but samples is a plain "
                f"{type(samples).__name__}. Leave var_name out."
            )
        return samples

    names = list(getattr(samples, "data_vars", samples))
    groups = [name for name in samples if isinstance(samples[name], Mapping)]
    if groups:
        raise ValueError(
            f"samples has no posterior group, only {_listed(groups)}. Pass the one "
            f"that you want, as in samples[{groups[0]!r}]."
        )
    if var_name is None and len(names) == 1:
        return samples[names[0]]
    if var_name not in names:
        wanted = "" if var_name is None else f" and not {var_name!r}"
        raise ValueError(
            f"samples holds the variables {_listed(names)}{wanted}. Choose one with "
            "var_name=..."
        )
    return samples[var_name]


def _listed(names: list[Any]) -> str:
    return ", ".join(map(repr, names)) or "(none)"


def check_samples(samples: Any, name: str = "samples") -> Array:
    """Return finite numbers, one for each draw of one variable, as a flat array."""
    try:
        if np.iscomplexobj(samples):
            raise TypeError("they are complex")
        x: Array = np.asarray(samples, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    if np.ma.is_masked(samples):
        raise ValueError(f"{name} has masked values; pass {name}.compressed()")
    if x.size == 0:
        raise ValueError(f"{name} is empty")
    _refuse_several_variables(x.shape, getattr(samples, "dims", ()), name)
    x = x.ravel()
    if not np.isfinite(x).all():
        bad = np.flatnonzero(~np.isfinite(x))
        raise ValueError(
            f"{name} must be finite, but {bad.size} of {x.size} are NaN or "
            f"infinite; the first is {x[bad[0]]} at position {bad[0]}"
        )
    return x


def _refuse_several_variables(
    shape: tuple[int, ...], dims: tuple[str, ...], name: str
) -> None:
    """Raise unless every axis that is longer than 1 runs over draws."""
    problem = f"{name} must be draws of one variable, but has shape {shape}"
    if set(dims) & _DRAW_DIMS:
        for dim, length in zip(dims, shape, strict=True):
            if length > 1 and dim not in _DRAW_DIMS:
                raise ValueError(
                    f"{problem}. Pick one entry along {dim!r} first, as in "
                    f".isel({dim}=0)."
                )
    elif sum(length > 1 for length in shape) > 1:
        raise ValueError(
            f"{problem}; pass one column, or np.ravel({name}) if these are chains of "
            "one variable"
        )


def _check_weights(weights: Any, shape: tuple[int, ...]) -> Array:
    """Return one weight for each draw, as a flat array that adds up to 1."""
    if np.shape(weights) not in (shape, (np.prod(shape),)):
        raise ValueError(
            f"weights needs one number for each draw, but has shape "
            f"{np.shape(weights)} where the draws have {shape}"
        )
    w = check_samples(np.ravel(weights), "weights")
    if w.min() < 0:
        raise ValueError(
            f"weights must not be negative, but one is {w.min():.4g}. If these are log "
            "weights, pass np.exp(log_w - log_w.max())."
        )
    if not w.any():
        raise ValueError(
            "weights are all zero. If they have underflowed, compute their logs and "
            "pass np.exp(log_w - log_w.max())."
        )
    w = w / w.max()  # so that their sum cannot overflow
    return np.asarray(w / w.sum())
