"""The papers' experiments, run again, and their claims put to the test."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from epitown.core.errors import InputError, suggest
from epitown.reproductions import city, commune, counties, indoors, region, tracts, zones
from epitown.reproductions.bench import Bench, Claim
from epitown.study.progress import Narrator

_PAPERS: dict[str, Callable[[Bench, Path | None], list[Claim]]] = {
    "comokit": commune.reproduce,
    "cov-abm": counties.reproduce,
    "abcsim": city.reproduce,
    "humat": tracts.reproduce,
    "zonal": zones.reproduce,
    "comokit-micro": indoors.reproduce,
    "comokit-macro": region.reproduce,
}


def reproduce(name: str, data: Path | None, bench: Bench) -> pd.DataFrame:
    """Runs one paper's experiments into the bench's folder, and returns the claims."""
    if name not in _PAPERS:
        raise InputError(f'There is no reproduction "{name}". {suggest(name, _PAPERS)}')
    with Narrator().noting_compilation():
        return bench.finish(name, _PAPERS[name](bench, data))
