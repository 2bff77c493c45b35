"""Readings on their way from a file to the store, with the many meters of a daily file kept as one array."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from operator import attrgetter

import numpy as np

from clp.metering.calc.days import Stack, stacked
from clp.metering.calc.spans import Channel, MeterSpans, Span

FEWEST_STACKED = 8
LONGEST_STACKED = 1000
# A point's id, a channel and its spans.
Placed = tuple[int, Channel, list[Span]]


@dataclass(frozen=True, eq=False)
class MeterStack:
    """Meters that were read at the same times. Each channel's stack has a row for each of them."""

    names: list[str]
    channels: dict[Channel, Stack]

    def meter(self, row: int) -> MeterSpans:
        channels = {channel: [stack.span(row)] for channel, stack in self.channels.items()}
        return MeterSpans(self.names[row], channels)


@dataclass(eq=False)
class MeterBatch:
    """Some meters of an upload, under the names that its files give them."""

    stacks: list[MeterStack] = field(default_factory=list)
    others: list[MeterSpans] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.others) + sum(len(stack.names) for stack in self.stacks)

    def __iter__(self) -> Iterator[MeterSpans]:
        """Each meter on its own, in the order of their names."""
        from_stacks = [stack.meter(row) for stack in self.stacks for row in range(len(stack.names))]
        return iter(sorted([*from_stacks, *self.others], key=attrgetter("meter")))


def _can_be_stacked(spans: list[Span]) -> bool:
    return len(spans) == 1 and spans[0].quality is None and len(spans[0].micro_kwh) <= LONGEST_STACKED


@dataclass(eq=False)
class PointBatch:
    """Readings that the register has placed. The owners of the stacks' rows are point ids."""

    stacks: list[tuple[Channel, Stack]] = field(default_factory=list)
    others: list[Placed] = field(default_factory=list)

    @property
    def channels(self) -> list[Channel]:
        channels = {channel for channel, _stack in self.stacks}
        return sorted(channels.union(channel for _point_id, channel, _spans in self.others))

    @property
    def interval_count(self) -> int:
        in_stacks = sum(stack.micro_kwh.size for _channel, stack in self.stacks)
        return in_stacks + sum(len(span.micro_kwh) for *_key, spans in self.others for span in spans)

    def extend(self, more: "PointBatch") -> None:
        self.stacks += more.stacks
        self.others += more.others

    def restacked(self) -> "PointBatch":
        """The same readings, with those of the other points in stacks too, where many have one shape."""
        batch = PointBatch(list(self.stacks))
        for channel in self.channels:
            others = self.others_on(channel)
            point_ids = np.array([point_id for point_id, _spans in others])
            is_stacked = np.zeros(len(others), bool)
            for stack in stacked([spans if _can_be_stacked(spans) else () for _point_id, spans in others]):
                if len(stack.owners) >= FEWEST_STACKED:
                    is_stacked[stack.owners] = True
                    batch.stacks.append((channel, replace(stack, owners=point_ids[stack.owners])))
            batch.others += [(point_id, channel, spans) for point_id, spans in compress(others, ~is_stacked)]
        return batch

    def point_ids(self, channel: Channel) -> list[int]:
        """The points with readings on a channel. One that has them from two devices is there twice."""
        point_ids = [point_id for point_id, _spans in self.others_on(channel)]
        for stack in self.stacks_on(channel):
            point_ids += stack.owners.tolist()
        return point_ids

    def stacks_on(self, channel: Channel) -> list[Stack]:
        return [stack for its_channel, stack in self.stacks if its_channel == channel]

    def others_on(self, channel: Channel) -> list[tuple[int, list[Span]]]:
        return [(point_id, spans) for point_id, its_channel, spans in self.others if its_channel == channel]
