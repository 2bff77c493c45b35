from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from clp.register.queries import register_on, rules_on
from portal.arrays import unpack_arrays
from portal.calendar.calc import add_months
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.models import Cluster, Study

FROM_REGISTER = ["tariff_group", "activity", "electric_heating", "fuse"]


def clustered_points(study: Study) -> list[int]:
    return unpack_arrays(study.content)["point_id"].tolist()


def members_of(study: Study) -> pd.DataFrame:
    """A row for each meter, with the register as it stood on the year's last day. `cluster` counts from 0."""
    arrays = unpack_arrays(study.content)
    members = pd.DataFrame({name: values for name, values in arrays.items() if name != "centres"})
    day = add_months(study.first_day, 12) - timedelta(days=1)
    register = register_on(day, study.register_as_of, members["point_id"].tolist(), with_later=True)
    members = members.join(register.set_index("point_id")[FROM_REGISTER], "point_id")
    rules = rules_on(day)
    words = members["activity"].fillna("").astype(str)
    return members.assign(
        activity=words.map({word: word and rules.activity_of(word) for word in set(words)}),
        fuse=members["fuse"].fillna("").astype(str),
        electric_heating=members["electric_heating"].astype("boolean"),
    )


@dataclass(frozen=True)
class ClusterRow:
    cluster: Cluster
    members: pd.DataFrame
    centre: Floats  # [month, weekday, hour], with mean 1
    energy_share: float

    @property
    def outliers(self) -> int:
        return int(self.members["is_outlier"].sum())

    @property
    def mean_kwh(self) -> float:
        return float(self.members["annual_kwh"].mean())

    @property
    def heating_share(self) -> float | None:
        known = self.members["electric_heating"].dropna()
        return float(known.mean()) if len(known) else None

    def shares(self, column: str) -> list[tuple[str | int, float]]:
        """The commonest known values of a register column."""
        counts = self.members[column].dropna().value_counts()
        return [(value, count / len(self.members)) for value, count in counts.items() if value != ""][:3]


def cluster_rows(study: Study) -> list[ClusterRow]:
    members = members_of(study)
    centres = unpack_arrays(study.content)["centres"]
    total_kwh = np.nansum(members["annual_kwh"])
    rows = []
    for cluster in study.clusters.all():
        label = cluster.number - 1
        cluster_members = members[members["cluster"] == label]
        energy_share = cluster_members["annual_kwh"].sum() / total_kwh
        rows.append(ClusterRow(cluster, cluster_members, centres[label], energy_share))
    return rows


def segment_names(study: Study | None) -> list[str]:
    """The names that staff have given to a study's clusters."""
    if not study:
        return []
    return sorted(set(study.clusters.exclude(name="").values_list("name", flat=True)))
