"""The plant as a drawing: an upright bar for each bus, and a box with arrows for all on it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..scale import Scale

BOX_WIDTH, FIRST_BAR, BETWEEN_BARS = 130, 250, 110  # pixels
TOP, ARROW_HEIGHT, BETWEEN_BOXES = 34, 24, 10
LONGEST_NAME = 16


class Arrow(NamedTuple):
    start: int
    end: int
    y: int
    label: str


class Box(NamedTuple):
    name: str
    colour: str
    y: int
    height: int
    arrows: list[Arrow]


class Diagram:
    def __init__(
        self,
        flows: Mapping[str, Mapping[str, Floats]],
        colours: Mapping[str, str],
        hours: float,
        scale: Scale,
    ) -> None:
        self.bars = {bus: FIRST_BAR + BETWEEN_BARS * i for i, bus in enumerate(flows)}
        self.boxes: list[Box] = []
        top = TOP
        for name, colour in colours.items():
            arrows: list[Arrow] = []
            for sign in (-1, 1):
                for bus, bar in self.bars.items():
                    kwh = np.maximum(sign * flows[bus].get(name, np.zeros(0)), 0.0).sum() * hours
                    if kwh > 0:
                        start, end = (BOX_WIDTH, bar)[::sign]
                        y = top + ARROW_HEIGHT * len(arrows) + ARROW_HEIGHT * 3 // 4
                        arrows.append(Arrow(start, end, y, scale.energy(kwh)))
            if arrows:
                height = ARROW_HEIGHT * len(arrows) + 6
                self.boxes.append(Box(name, colour, top, height, arrows))
                top += height + BETWEEN_BOXES
        self.box_width, self.height = BOX_WIDTH, top
        self.width = FIRST_BAR + BETWEEN_BARS * len(flows) - BETWEEN_BARS // 2

    @staticmethod
    def short(name: str) -> str:
        return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
