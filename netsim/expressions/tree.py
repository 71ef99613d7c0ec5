"""Parses an expression, such as 2*pi*fc, into a syntax tree.

The rules are in grammar/netlist.lark. Nothing is evaluated here. The trees are immutable, so equal texts share one. A
"probe" is a voltage or a current that an expression names: V(a), V(a, b) or I(Vsense).
"""

import functools
from typing import Any, Literal, NamedTuple

from netsim import limits
from netsim.expressions.grammar import lark_parser

NodeKind = Literal["number", "name", "probe", "call", "prefixed", "chain"]
# Large netlists repeat a few expressions many times. This many trees are kept, which bounds the memory.
_CACHED_TREES = 4096


class Node(NamedTuple):
    """A node of the syntax tree.

    A "chain" is operands that are joined by operators of one precedence, as in a*b/c. A "prefixed" node is an operand
    after +, - or !.
    """

    kind: NodeKind
    text: str  # the number, the name, the probe, the function or the prefix; a chain has none
    offset: int  # where it stands in the expression; for a chain, where its first operator does
    children: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()  # those between a chain's children
    depth: int = 1  # the number of levels from here down to the deepest leaf
    is_grouped: bool = False  # it stands in parentheses or braces


class ExpressionSyntaxError(Exception):
    """A fault in an expression's text. The caller turns `offset`, within that text, into a place in its file."""

    def __init__(self, text: str, offset: int) -> None:
        """Keep the message for the user (`text`), and the offset of the faulty character in the expression."""
        self.text, self.offset = text, offset


def _branch(kind: NodeKind, text: str, offset: int, children: list[Node], operators: tuple[str, ...] = ()) -> Node:
    """Make a node that has children, and refuse a tree so deep that walking it could overflow the stack."""
    depth = 1 + max((child.depth for child in children), default=0)
    if depth > limits.EXPRESSION_DEPTH:
        message = f"this expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}"
        raise ExpressionSyntaxError(message, offset=0)
    return Node(kind, text, offset, tuple(children), operators, depth)


class _TreeBuilder:
    """Makes the nodes while Lark parses. Lark calls the method that has a rule's name, with that rule's items."""

    def number(self, items: list[Any]) -> Node:
        """Make the leaf of a number. Its text keeps its letter case, which matters in prefixes and units."""
        return Node("number", str(items[0]), items[0].start_pos)

    def name(self, items: list[Any]) -> Node:
        """Make the leaf of a parameter's or a constant's name, in lower case."""
        return Node("name", items[0].lower(), items[0].start_pos)

    def probe(self, items: list[Any]) -> Node:
        """Make the leaf of V(…) or I(…), in lower case."""
        return Node("probe", items[0].lower(), items[0].start_pos)

    def group(self, items: list[Node]) -> Node:
        """Mark a node as standing in parentheses or braces, so that a^(b^c) is spared the warning that a^b^c gets."""
        # The only item is the node within the brackets. Nodes are immutable, so it is copied.
        kind, text, offset, children, operators, depth, _ = items[0]
        return Node(kind, text, offset, children, operators, depth, is_grouped=True)

    def call(self, items: list[Any]) -> Node:
        """Make the node of a function's call from its name and its arguments."""
        name_token, arguments = items[0], items[1:]
        name = name_token.lower()
        if name == "ternary_fcn":  # ngspice's name for if()
            name = "if"
        return _branch("call", name, name_token.start_pos, arguments)

    def prefixed(self, items: list[Any]) -> Node:
        """Make the node of +x, -x or !x. The items are the sign's token and the node of x."""
        return _branch("prefixed", str(items[0]), items[0].start_pos, items[1:])

    def choice(self, items: list[Any]) -> Node:
        """Make the node of `test ? a : b` from those three items, as the call if(test, a, b), which means the same.

        The text has no word "if" to point at, so the node gets the offset of its test. The evaluator uses the equal
        offsets to tell `?:` from an if() that the user wrote.
        """
        return _branch("call", "if", items[0].offset, items)

    def sum(self, items: list[Any]) -> Node:
        """Make the node of a run such as a + b - c, whose items are operands and operators in turn.

        The rules for the other binary operators, such as `product`, use this method too.
        """
        operands = items[::2]
        operators = tuple(map(str, items[1::2]))
        first_operator = items[1]
        return _branch("chain", text="", offset=first_operator.start_pos, children=operands, operators=operators)

    either = both = comparison = product = power = sum


@functools.lru_cache(maxsize=_CACHED_TREES)
def parse_expression(text: str) -> Node:
    """Return the syntax tree of an expression, or raise ExpressionSyntaxError."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ExpressionSyntaxError(
            f"this expression is longer than the limit of {limits.EXPRESSION_LENGTH:,}", offset=0
        )
    from lark import UnexpectedInput

    try:
        tree: Any = lark_parser("expression", _TreeBuilder).parse(text)
    except UnexpectedInput as error:
        raise _explain_syntax_error(text, error) from None
    assert isinstance(tree, Node)
    return tree


def _explain_syntax_error(text: str, error: Any) -> ExpressionSyntaxError:
    """Turn Lark's UnexpectedInput, which speaks of tokens, into an error that says what the user should mend."""
    offset = error.pos_in_stream or 0  # the index in `text` at which Lark stopped
    token = getattr(error, "token", None)  # an error about an unknown character has no token
    if getattr(token, "type", "") == "$END":  # Lark's token for the end of the text
        brackets = {"(": ")", "{": "}"}
        unclosed = [close for opening, close in brackets.items() if text.count(opening) > text.count(close)]
        missing = f"a closing {unclosed[0]}" if unclosed else "a value"
        return ExpressionSyntaxError(f"this expression ends too soon: {missing} is missing", len(text.rstrip()))
    character_before = text[:offset][-1:]  # "" at the start of the text
    character_after = text[offset + 1 :][:1]  # "" at its end
    is_between_digits = character_before.isdigit() and character_after.isdigit()
    if text[offset] == "," and is_between_digits:
        return ExpressionSyntaxError("this is a decimal comma; write a point", offset)
    return ExpressionSyntaxError(f"'{text[offset]}' does not fit here in an expression", offset)
