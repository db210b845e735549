"""What the friction study gives back."""

from dataclasses import dataclass, field

import pandas

from kamm.errors import looked_up
from kamm.showing import Shown
from kamm.studies.friction.subject import Subject


@dataclass
class FrictionStudy(Shown):
    """`study["summary"]` is one of its `tables`. `errors` holds the reason of each run that failed."""

    subject: Subject
    tables: dict[str, pandas.DataFrame] = field(default_factory=dict)
    runs: int = 0
    errors: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> pandas.DataFrame:
        return looked_up(self.tables, name, "table")

    def _keep(self, name: str, trials: pandas.DataFrame) -> pandas.DataFrame:
        self.runs += trials.attrs.pop("runs")
        self.errors += trials.attrs.pop("errors")
        self.tables[name] = trials
        return trials
