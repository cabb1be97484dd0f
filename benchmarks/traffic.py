"""Counts the kernel launches and the device-memory traffic in the text of a compiled GPU program.

Each kernel is taken to read its operands and write its results once, with no help from a cache.
An operand that it only slices, or updates in place, counts as the size of that part.
"""

import math
import re
from collections import Counter
from typing import NamedTuple

_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_SLICES = {"slice", "dynamic-slice", "gather"}
_UPDATES = {"dynamic-update-slice": 1, "scatter": 2}
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][\w-]*)\((.*?)\)(?:, (.*))?$")


class Instruction(NamedTuple):
    size: int
    operation: str
    operands: list[str]
    rest: str

    def callee(self, role: str) -> str:
        return re.search(rf"{role}=%([\w.-]+)", self.rest)[1]


def _bytes(shapes: str) -> int:
    return sum(
        max(1, int(bits or 8) // 8) * math.prod(map(int, filter(None, sizes.split(","))))
        for bits, sizes in re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shapes)
    )


def _computations(text: str) -> dict[str, dict[str, Instruction]]:
    found = {}
    for line in text.splitlines():
        if head := re.match(r"(ENTRY )?%(\S+) .*\{$", line):
            body = found["ENTRY" if head[1] else head[2]] = {}
        elif found and (parts := _INSTRUCTION.match(line)):
            name, shape, operation, operands, rest = parts.groups("")
            body[name] = Instruction(
                _bytes(shape), operation, re.findall(r"%([\w.-]+)", operands), rest
            )
    return found


def _moved_by_fusion(size: int, body: dict[str, Instruction]) -> int:
    def read(name: str) -> int:
        total = 0
        for user_name, user in body.items():
            if name not in user.operands:
                continue
            if user.operation == "bitcast":
                total += read(user_name)
            elif user.operation in _SLICES and user.operands[0] == name:
                total += user.size
            elif user.operation not in _UPDATES or user.operands[0] != name:
                return body[name].size
        return min(total, body[name].size)

    written = size
    for one in body.values():
        if one.operation in _UPDATES:
            part = body[one.operands[_UPDATES[one.operation]]].size
            # A chain of updates to one array has that array as its result only once.
            chained = body[one.operands[0]].operation in _UPDATES
            written += part * (2 if one.operation == "scatter" else 1) - one.size * (not chained)
    reads = sum(read(name) for name, one in body.items() if one.operation == "parameter")
    return reads + max(written, 0)


def counted(text: str) -> Counter:
    """The `launches` and `bytes` of one call."""
    computations = _computations(text)

    def count(name: str, times: int = 1) -> Counter:
        body, total = computations[name], Counter()
        for one in body.values():
            if one.operation == "while":
                turns = int(re.search(r'known_trip_count":\{"n":"(\d+)', one.rest)[1])
                total += count(one.callee("body"), times * turns)
            elif one.operation == "call":
                total += count(one.callee("to_apply"), times)
            elif one.operation not in _FREE and not one.operation.endswith("-done"):
                if one.operation == "fusion":
                    moved = _moved_by_fusion(one.size, computations[one.callee("calls")])
                else:
                    moved = one.size + sum(body[operand].size for operand in one.operands)
                total.update(launches=times, bytes=times * moved)
        return total

    return count("ENTRY")
