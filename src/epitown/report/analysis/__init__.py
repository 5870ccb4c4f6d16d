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
    """The report of an analysis, from its manifest and its tables by file name."""
    description, module = _KINDS[manifest["command"]]
    scenario = manifest["scenario"]
    return Page(
        title=scenario["title"] or manifest["town"]["title"],
        subtitle=f"{description} of {scenario['disease']['name']} among {manifest['people']:,} simulated "
        f"people, from {manifest['simulations']:,} runs",
        headline=module.headline(manifest, tables),
        sections=module.sections(manifest, tables),
        cautions=manifest["warnings"],
        settings=settings_text(scenario),
    )
