"""Keeps the plain run short: `--sweeps` runs every case, and more random examples."""

import os

import pytest


def few(cases, n_always=1):
    """For `parametrize`: all but the first cases are sweeps."""
    return [
        pytest.param(case, marks=[pytest.mark.sweep] * (k >= n_always))
        for k, case in enumerate(cases)
    ]


def is_sweep():
    return "CPGEN_SWEEPS" in os.environ


def examples(count):
    return count if is_sweep() else count // 5
