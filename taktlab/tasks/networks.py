"""From an instance and resolved settings to the inputs of the kernels."""

import math

import numpy as np

from taktlab.kernels.buffers.room import with_room
from taktlab.kernels.lines.build import build_network
from taktlab.kernels.lines.busiest import along_busiest_lines, busiest_sections, busiest_stops
from taktlab.kernels.lines.headways import add_headways, without_headways
from taktlab.kernels.lines.supplements import add_supplements
from taktlab.kernels.passengers.periodic import PeriodicRouter
from taktlab.model.arrays import Ints, floats
from taktlab.model.clock import to_seconds
from taktlab.model.day import NO_TRANSFER
from taktlab.model.instance import Instance
from taktlab.model.network import Kind, Network
from taktlab.model.settings import LineSettings, Settings


def own_network(instance: Instance) -> tuple[Network, Ints | None]:
    """Return the stored network, or else that of the lines, and the instance's own timetable."""
    if instance.network is not None:
        return instance.network, instance.timetable
    network, times = network_of_lines(instance)
    if instance.timetable is not None:
        return network, instance.timetable
    return network, times if instance.has_timetable else None


def network_of_lines(instance: Instance) -> tuple[Network, Ints]:
    stops, walks = instance.known_stops, []
    if stops.walks is not None:
        units = -(-stops.walks.seconds // instance.unit_seconds)
        walks = np.column_stack((stops.walks.start, stops.walks.end, units)).tolist()
    ways = [(at, at, time) for at, time in enumerate(stops.transfer.tolist())] + walks
    allowed = [way for way in ways if way[2] * instance.unit_seconds < NO_TRANSFER]
    return build_network(instance.lines, instance.period, allowed, instance.transfer_span)


def planned_network(
    instance: Instance, settings: Settings, *, with_buffers: bool = True
) -> Network:
    """Return the network with its headways and supplements, and room for any placed buffers."""
    if with_buffers and settings.timetable.delay_weight:
        stated = planned_network(instance, settings, with_buffers=False)
        return with_room(stated, instance.unit_seconds)
    network = _with_headways(instance, own_network(instance)[0], settings.lines)
    supplements = settings.supplements
    if not supplements.changes("drive_percent", "drive_minutes", "dwell_minutes"):
        return network
    stops, sections = _padded_places(instance, network, settings)
    return add_supplements(
        network,
        drive_percent=supplements.drive_percent,
        drive_units=supplements.drive_minutes * 60 / instance.unit_seconds,
        dwell_units=supplements.dwell_minutes * 60 / instance.unit_seconds,
        stops=stops,
        sections=sections,
    )


def router_for(instance: Instance, network: Network, penalty: float) -> PeriodicRouter | None:
    """Return a router for the instance's demand, if it has any. The penalty is in minutes."""
    if instance.demand is None:
        return None
    return PeriodicRouter(
        network,
        instance.demand,
        unit_seconds=instance.unit_seconds,
        penalty_seconds=to_seconds(penalty),
    )


def stores_headways(instance: Instance) -> bool:
    return instance.network is not None and bool(np.any(instance.network.kind == Kind.HEADWAY))


def section_headways(instance: Instance, minutes: float | None) -> dict[tuple[int, int], int]:
    """Return the headway, in time units, from each stop to each neighbour that has one."""
    sections = instance.sections
    if sections is None:
        return {}
    ends = list(zip(sections.start.tolist(), sections.end.tolist(), strict=True))
    if minutes is not None:
        return dict.fromkeys(ends, math.ceil(to_seconds(minutes) / instance.unit_seconds))
    if sections.headway is None:
        return {}
    return dict(sorted(zip(ends, sections.headway.tolist(), strict=True)))  # the longest wins


def _with_headways(instance: Instance, network: Network, lines: LineSettings) -> Network:
    if lines.headways and lines.headway_minutes is None and stores_headways(instance):
        return network
    network = without_headways(network)
    if not lines.headways:
        return network
    return add_headways(network, section_headways(instance, lines.headway_minutes))


def _padded_places(
    instance: Instance, network: Network, settings: Settings
) -> tuple[set[int] | None, set[tuple[int, int]] | None]:
    """Return the stops and the sections that get supplements; None is all."""
    supplements, find = settings.supplements, instance.known_stops.find
    stops = set(map(find, supplements.stops))
    sections = {(min(map(find, pair)), max(map(find, pair))) for pair in supplements.sections}
    percent, lines = supplements.busiest_percent, supplements.busiest_lines
    if percent is None and lines is None:
        return stops or None, sections or None
    router = router_for(instance, network, settings.passengers.transfer_penalty or 0)
    flow = router.route(network.lower).flow if router else floats(network.kind <= Kind.DWELL)
    sections |= (ridden := along_busiest_lines(network, flow, lines or 0))
    stops |= busiest_stops(network, flow, percent or 0) | {stop for pair in ridden for stop in pair}
    return stops, sections | busiest_sections(network, flow, percent or 0)
