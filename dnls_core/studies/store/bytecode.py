"""What a function's code mentions: literals, operators, and variables from outside it.

The compiled code is read because it is what runs: the source may be missing, or edited since.
It has no comments or formatting, and its mentions are put back in the order of the source.
"""

import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any

VARIABLES = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF"}
LITERALS = {"LOAD_CONST", "LOAD_SMALL_INT", "RETURN_CONST"}
ATTRIBUTES = {"LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"}
BOOKKEEPING = {"EXTENDED_ARG", "PUSH_NULL", "NOP", "COPY", "SWAP"}


@dataclass
class Mention:
    """One of: a "literal", "operator", "attribute", "import", "global" or "closure".

    The last two have `steps`: `cfg.a["b"][c]` has ("attribute", "a"), ("literal", "b") and
    ("global", "c"). They are `written` if the code assigns to them or to a part of them.
    """

    kind: str
    value: Any
    steps: list[tuple[str, Any]] = field(default_factory=list)
    written: bool = False


def _place(op: dis.Instruction) -> tuple[int, ...]:
    return tuple(number or 0 for number in op.positions or (0, 0, 0, 0))


def _start(op: dis.Instruction) -> tuple[int, ...]:
    return _place(op)[::2]


def _is_subscript(op: dis.Instruction) -> bool:
    return op.opname in ("BINARY_SUBSCR", "STORE_SUBSCR") or op.argrepr == "[]"


def _mention(op: dis.Instruction, outer: frozenset[str]) -> Mention | None:
    name, written = op.opname, op.opname in ("STORE_GLOBAL", "STORE_DEREF")
    if name in LITERALS:
        return Mention("literal", op.argval)
    if name in VARIABLES or written:
        if "DEREF" not in name:
            return Mention("global", op.argval, written=written)
        return Mention("closure", op.argval, written=written) if op.argval in outer else None
    if name in ATTRIBUTES:
        return Mention("attribute", op.argval)
    if name == "COMPARE_OP":
        return Mention("operator", op.argval)
    if name == "BINARY_OP" and not _is_subscript(op):
        return Mention("operator", op.argrepr.removesuffix("="))
    return Mention("operator", "-") if name == "UNARY_NEGATIVE" else None


def _placed(code: CodeType, outer: frozenset[str]) -> Iterator[tuple[Any, Mention]]:
    ops = [op for op in dis.get_instructions(code) if op.opname not in BOOKKEEPING]
    assigned = {_start(op) for op in ops if op.opname in ("STORE_SUBSCR", "STORE_ATTR")}
    definitions = {_place(op) for op in ops if op.opname == "MAKE_FUNCTION"}
    i = 0
    while i < len(ops):
        op, ahead = ops[i], [later.opname for later in ops[i + 1 : i + 3]]
        i += 1
        found = _mention(op, outer)
        if found is None or ahead[:1] == ["CALL_KW"]:  # the names of keyword arguments
            continue
        if found.kind == "literal":
            if ahead[1:] == ["IMPORT_NAME"]:
                found = Mention("import", (ops[i + 1].argval, ops[i].argval, op.argval))
                i += 2
            elif isinstance(op.argval, CodeType):
                yield from _placed(op.argval, outer & set(op.argval.co_freevars))
                continue
            elif isinstance(op.argval, str) and _place(op) in definitions:
                continue  # the name of an annotated argument
        elif found.kind in ("global", "closure") and not found.written:
            found.written = _start(op) in assigned
            while i < len(ops) - 1:
                key = _mention(ops[i], outer)
                if ops[i].opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR"):
                    found.steps.append(("attribute", ops[i].argval))
                    i += 1
                elif (
                    key
                    and key.kind != "operator"
                    and _is_subscript(ops[i + 1])
                    and _start(ops[i + 1]) == _start(op)
                ):
                    found.steps.append((key.kind, key.value))
                    i += 2
                else:
                    break
                if ops[i - 1].opname.startswith("STORE"):
                    break
        yield (*_start(op), *_place(op)[1::2]), found


@lru_cache(maxsize=1024)
def mentions(code: CodeType) -> list[Mention]:
    """Those of `code` and of the functions and comprehensions inside it."""
    # The compiler repeats some code, such as a loop's condition.
    distinct = {
        (place, repr(found)): found
        for place, found in _placed(code, frozenset(code.co_freevars) - {"__class__"})
        if found.value is not None
    }
    return [distinct[key] for key in sorted(distinct, key=lambda key: key[0])]
