"""Checks of the options that several commands share. Each returns what is wrong, so that all is reported."""

import math
from numbers import Integral, Real

from resilnet.errors import InputError, Problem


def time_problems(time: object) -> list[Problem]:
    if isinstance(time, Real) and 0 < float(time) < math.inf:
        return []
    return [Problem(f"time is {time!r}. Give a number of seconds above 0.")]


def count_problems(name: str, value: object, least: int) -> list[Problem]:
    if isinstance(value, Integral) and int(value) >= least:
        return []
    return [Problem(f"{name} is {value!r}. Give a whole number from {least}.")]


def refuse(problems: list[Problem]) -> None:
    if problems:
        raise InputError(problems)
