"""Taking back an upload that wrote over values in place, as in a calendar or a scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

# For each key that a file gave: what was stored `before`, and what it wrote `after`. None is no value.
Overwrites = dict[str, dict[str, Any]]


def overwrites(stored: Mapping[str, Any], given: Mapping[str, Any]) -> Overwrites:
    """What an import must remember so that it can be withdrawn."""
    return {key: {"before": stored.get(key), "after": value} for key, value in given.items()}


def take_back(
    withdrawn: Overwrites, later: Sequence[Overwrites], stored: Mapping[str, Any]
) -> dict[str, Any]:
    """The values to write so that it is as if the upload had never been made.

    What was changed by hand since then stays. So does what a `later` upload gave, which is altered here to
    remember the older value: withdrawing it in turn must not bring back the values of this one.
    """
    restored = {}
    for key, change in withdrawn.items():
        covering = next((upload[key] for upload in later if key in upload), None)
        if covering:
            if covering["before"] == change["after"]:
                covering["before"] = change["before"]
        elif stored.get(key) == change["after"] != change["before"]:
            restored[key] = change["before"]
    return restored
