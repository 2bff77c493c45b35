import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import yaml

from portal.calculations.kinds import kind_named
from portal.commands import OfflineCommand
from portal.errors import InputError
from portal.text import msg


class CaseLoader(yaml.SafeLoader):
    """Refuses a key given twice, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, _value in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


class Command(OfflineCommand):
    help = "Work out a YAML case, and print its results, findings and trace as JSON."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("case", type=Path, help="a YAML file with `kind` and `inputs`")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            case = yaml.load(options["case"].read_bytes(), CaseLoader)
        except (yaml.YAMLError, ValueError) as error:
            raise InputError(msg("The case is not valid YAML: %(cause)s", cause=error)) from error
        for key in ("kind", "inputs"):
            if not isinstance(case, dict) or key not in case:
                raise InputError(msg("The case has no “%(key)s”.", key=key))
        result = kind_named(case["kind"]).run(case["inputs"])
        self.stdout.write(json.dumps(result.worded(), indent=2, ensure_ascii=False, default=str))
