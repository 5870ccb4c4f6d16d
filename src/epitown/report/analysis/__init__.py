"""The reports of calibrations, sweeps and sensitivity analyses."""

import pandas as pd

from epitown.report.analysis import calibration, sensitivity, sweep
from epitown.report.sections import Page
from epitown.report.templating import settings_text
from epitown.results.folder import Manifest

_KINDS = {
    "calibrate": ("A calibration", calibration),
    "sweep": ("A sweep", sweep),
    "sensitivity": ("A sensitivity analysis", sensitivity),
}


def page_of(manifest: Manifest, tables: dict[str, pd.DataFrame]) -> Page:
    (what, kind), scenario = _KINDS[manifest["command"]], manifest["scenario"]
    return Page(
        scenario["title"] or manifest["town"]["title"],
        f"{what} of {scenario['disease']['name']} among {manifest['people']:,} simulated people, from "
        f"{manifest['simulations']:,} runs",
        kind.headline(manifest, tables),
        kind.sections(manifest, tables),
        manifest["warnings"],
        settings_text(scenario),
    )
