"""Walking through buildings: along the shortest path to a spot in the room where one is wanted."""

import math
from typing import NamedTuple

import numpy as np

from epitown.core.jit import Array, inline, wide
from epitown.core.random import Key, below, derive, uniform
from epitown.mobility.geometry import Grid
from epitown.world.model import NOWHERE

NODE = np.dtype([("x", "f8"), ("y", "f8"), ("place", "i4"), ("floor", "i4")])
EDGE = np.dtype([("one", "i4"), ("other", "i4"), ("length_m", "f8")])
ERRAND = np.dtype(
    [
        *((name, "f8") for name in ("step_m", "spot_x", "spot_y")),
        ("left_m", "f8"),  # of this leg
        ("place", "i4"),  # that it leads to
        ("row", "i4"),  # of `toward`
        ("goal", "i4"),  # the last node before the spot
        ("node", "i4"),  # where this leg ends; or _TO_SPOT, or STILL
        ("edge", "i4"),  # of this leg, or -1
        ("counted", "i4"),  # the edge on which the step began, or -1
    ]
)
_TO_SPOT, STILL = -1, -2
_PATH_WIDTH_M = 3.0
_JAM_PER_M2 = 3.0
_WEIDMANN = 1.913
_LEAST_SPEED = 0.1


class Network(NamedTuple):
    nodes: Array
    edges: Array
    toward: Array  # by place but the homes and then by gate, and by node: the edge to take, or -1
    first_room: int
    gates: Array  # nodes
    first_triangle: Array  # by place, with one more at the end
    area_before: Array  # by triangle, with one more at the end
    corners: Array
    middle: Array  # by triangle: its node


class Occupants(NamedTuple):
    network: Network
    errands: Array  # by person
    on_edge: Array  # walkers as the step begins
    step_minutes: int
    key: Key

    def move(self, bodies: Array, grid: Grid, tick: int) -> None:
        for person in range(len(bodies)):
            errand = self.errands[person]
            if bodies[person]["wanted"] != errand["place"]:
                _set_out(self, bodies, person, tick)
            if errand["counted"] != errand["edge"]:
                if errand["counted"] >= 0:
                    self.on_edge[errand["counted"]] -= 1
                if errand["edge"] >= 0:
                    self.on_edge[errand["edge"]] += 1
                errand["counted"] = errand["edge"]
        for person in range(len(bodies)):
            if self.errands[person]["node"] != STILL:
                _walk(self, bodies, person)


@inline
def speed_in_crowd(others: int, length_m: float) -> float:
    """As a share of the free speed: Weidmann's (1993) curve, with COMOKIT's width and jam density."""
    if others <= 0:
        return 1.0
    m2_each = max(length_m, 1.0) * _PATH_WIDTH_M / others
    return max(1 - math.exp(-_WEIDMANN * (m2_each - 1 / _JAM_PER_M2)), _LEAST_SPEED)


@inline
def _set_out(occupants: Occupants, bodies: Array, person: int, tick: int) -> None:
    network, body, errand = occupants.network, bodies[person], occupants.errands[person]
    place, own = wide(body["wanted"]), derive(occupants.key, person)
    errand["place"] = place
    gate = below(own, -1, len(network.gates))
    # Homes are off the plan, and so is a room that no path leads to.
    is_leaving = place == NOWHERE or network.first_triangle[place] == network.first_triangle[place + 1]
    if place == NOWHERE or (is_leaving and body["place"] == NOWHERE):
        body["place"], errand["node"], errand["edge"] = NOWHERE, STILL, -1
        return
    if body["place"] == NOWHERE:
        node = network.nodes[network.gates[gate]]
        body["x"] = node["x"]
        body["y"] = node["y"]
        body["floor"] = node["floor"]
        body["place"] = node["place"]
        errand["goal"] = network.gates[gate]
    if errand["node"] < 0:
        node = network.nodes[errand["goal"]]
        errand["node"] = errand["goal"]
        errand["left_m"] = math.hypot(node["x"] - body["x"], node["y"] - body["y"])
    if is_leaving:
        errand["row"], errand["goal"] = len(network.toward) - len(network.gates) + gate, network.gates[gate]
        return
    key, triangle = derive(own, tick * occupants.step_minutes), network.first_triangle[place]
    low, high = network.area_before[triangle], network.area_before[network.first_triangle[place + 1]]
    while network.area_before[triangle + 1] < low + uniform(key, 0) * (high - low):
        triangle += 1
    u, v, corners = uniform(key, 1), uniform(key, 2), network.corners[triangle]
    u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
    errand["spot_x"] = (1 - u - v) * corners[0, 0] + u * corners[1, 0] + v * corners[2, 0]
    errand["spot_y"] = (1 - u - v) * corners[0, 1] + u * corners[1, 1] + v * corners[2, 1]
    errand["row"], errand["goal"] = place - network.first_room, network.middle[triangle]


@inline
def _across(network: Network, edge: int, node: int) -> int:
    return wide(network.edges[edge]["one"] + network.edges[edge]["other"] - node)


@inline
def _next_edge(network: Network, row: int, node: int, goal: int) -> int:
    """All paths of a row lead to one node of the room. The last stretch is the goal's own path, backwards."""
    while network.toward[row, goal] >= 0:
        edge = wide(network.toward[row, goal])
        goal = _across(network, edge, goal)
        if goal == node:
            return edge
    return wide(network.toward[row, node])


@inline
def _walk(occupants: Occupants, bodies: Array, person: int) -> None:
    network, body, errand = occupants.network, bodies[person], occupants.errands[person]
    free_m = errand["step_m"]  # how far the rest of the step would take them with nobody in the way
    while errand["node"] != STILL:
        edge, speed, node = wide(errand["edge"]), 1.0, network.nodes[max(errand["node"], 0)]
        if edge >= 0:
            speed = speed_in_crowd(
                occupants.on_edge[edge] - (errand["counted"] == edge), network.edges[edge]["length_m"]
            )
        x, y = (node["x"], node["y"]) if errand["node"] >= 0 else (errand["spot_x"], errand["spot_y"])
        if free_m * speed < errand["left_m"]:
            share = free_m * speed / errand["left_m"]
            body["x"] += share * (x - body["x"])
            body["y"] += share * (y - body["y"])
            errand["left_m"] -= free_m * speed
            if edge >= 0 and 2 * errand["left_m"] < network.edges[edge]["length_m"]:
                body["floor"], body["place"] = node["floor"], node["place"]
            return
        free_m -= errand["left_m"] / speed
        body["x"], body["y"], errand["edge"] = x, y, -1
        if errand["node"] == _TO_SPOT:
            errand["node"] = STILL
            return
        body["floor"], body["place"] = node["floor"], node["place"]
        if errand["node"] != errand["goal"]:
            edge = _next_edge(network, wide(errand["row"]), wide(errand["node"]), wide(errand["goal"]))
            errand["edge"], errand["left_m"] = edge, network.edges[edge]["length_m"]
            errand["node"] = _across(network, edge, wide(errand["node"]))
        elif errand["row"] >= len(network.toward) - len(network.gates):
            body["place"], errand["node"] = NOWHERE, STILL
        else:
            errand["node"] = _TO_SPOT
            errand["left_m"] = math.hypot(errand["spot_x"] - x, errand["spot_y"] - y)
