import json
from argparse import ArgumentParser
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from portal.calculations.kinds import kind_named
from portal.commands import OfflineCommand
from portal.errors import InputError
from portal.text import msg

MOST_LEVELS = 30
MOST_VALUES = 5_000_000
TOO_DEEP = f"it is nested more than {MOST_LEVELS} levels deep"


class NodeSize(NamedTuple):
    """The size of a part of a YAML file, as if its aliases were written out."""

    values: int
    depth: int


class CaseLoader(yaml.SafeLoader):
    """Refuses a key given twice, of which YAML would silently keep the last, and a case without bounds."""

    def __init__(self, stream: Any) -> None:
        super().__init__(stream)
        self.level = 0
        # Of the nodes that are finished.
        self.sizes: dict[yaml.Node, NodeSize] = {}

    def _refuse(self, problem: str) -> NoReturn:
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())

    def fetch_flow_collection_start(self, *args: Any, **options: Any) -> None:
        # The scanner runs ahead of the composer, and slows down with each open bracket.
        if self.flow_level >= MOST_LEVELS:
            self._refuse(TOO_DEEP)
        super().fetch_flow_collection_start(*args, **options)

    def compose_node(self, parent: Any, index: Any) -> Any:
        is_alias = self.check_event(yaml.AliasEvent)
        if self.level >= MOST_LEVELS:
            self._refuse(TOO_DEEP)
        self.level += 1
        node: Any = super().compose_node(parent, index)
        self.level -= 1
        if not is_alias:
            self.sizes[node] = self._size(node)
        # An alias of a node that is not finished lies inside that node, without end.
        if node not in self.sizes or self.sizes[node].depth > MOST_LEVELS:
            self._refuse(TOO_DEEP)
        if self.sizes[node].values > MOST_VALUES:
            self._refuse(f"it stands for more than {MOST_VALUES} values")
        return node

    def _size(self, node: yaml.Node) -> NodeSize:
        if isinstance(node, yaml.ScalarNode):
            return NodeSize(values=1, depth=1)
        children = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        sizes = [self.sizes[child] for child in children]
        values = sum(size.values for size in sizes)
        depth = max((size.depth for size in sizes), default=0)
        return NodeSize(values + 1, depth + 1)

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
