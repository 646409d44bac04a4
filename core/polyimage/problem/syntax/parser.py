"""Read expressions and constraints. The proof checker trusts this to say what a problem means.

constraint = sum comparison sum {comparison sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed | power}      the last is `2x` or `x(y + 1)`
signed     = {"+" | "-"} power
power      = atom ["^" signed | superscript]
atom       = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
           | "if" "(" sum comparison sum "," sum "," sum ")"
"""

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import TypeVar

from polyimage.problem.syntax import advice, folding
from polyimage.problem.syntax.expression import Expression, Name, Number, Relation
from polyimage.problem.syntax.faults import InputError, quote
from polyimage.problem.syntax.limits import MAX_NESTING
from polyimage.problem.syntax.tokens import COMPARISONS, Token, tokenize

T = TypeVar("T")
# A name stands for itself or for a number. With None, it is defined only further on.
Names = Collection[str] | Mapping[str, Expression | None]
Raising = Callable[[Expression, Expression], Expression]  # from a base and an exponent
_ALGEBRAIC = ("abs", "sqrt", "min", "max")  # with brackets, these are functions even beside a name
_FUNCTIONS = {name: name for name in (*_ALGEBRAIC, "if", "exp", "log", "atan2")} | {"ln": "log"}
_FUNCTIONS |= {
    form.format(f): form.format(f) for f in ("sin", "cos", "tan") for form in ("{}", "a{}", "{}h")
}
_FUNCTIONS |= {f"arc{f}": f"a{f}" for f in ("sin", "cos", "tan", "tan2")}


def parse_expression(text: str, names: Names, raising: Raising = folding.power) -> Expression:
    """The tree of `text` in the variables `names`."""
    parser = _Parser(text, names, raising)
    return parser.read_all(parser.sum)


def parse_constraint(text: str, names: Names, raising: Raising = folding.power) -> list[Relation]:
    """One relation for each comparison in `text`."""
    parser = _Parser(text, names, raising)
    return parser.read_all(parser.constraint)


class _Parser:
    def __init__(self, text: str, names: Names, raising: Raising) -> None:
        self.text, self.raising = text, raising
        self.names = names if isinstance(names, Mapping) else {name: Name(name) for name in names}
        self.tokens = tokenize(text)
        self.position = 0
        self.next = self.last = self.tokens[0]
        self.depth = 0

    def read_all(self, rule: Callable[[], T]) -> T:
        try:
            result = rule()
        except InputError as error:
            if error.offset is None:  # folding knows the cause but not the place
                raise self.error(error.cause, self.last) from None
            raise
        if self.next.kind != "end":
            raise self.unexpected()
        return result

    def constraint(self) -> list[Relation]:
        left = self.sum()
        if self.next.kind == "end":
            raise self.error("a constraint needs <=, >= or ==", self.next)
        relations = []
        while self.next.kind in COMPARISONS:
            comparison = self.take().kind
            right = self.sum()
            larger, smaller = (right, left) if comparison in ("<=", "<") else (left, right)
            difference = folding.add((larger, folding.negate(smaller)))
            relations.append(Relation(difference, comparison == "==", comparison in ("<", ">")))
            left = right
        return relations

    def sum(self) -> Expression:
        terms = [self.product()]
        while self.next.kind in ("+", "-"):
            is_subtracted = self.take().kind == "-"
            term = self.product()
            terms.append(folding.negate(term) if is_subtracted else term)
        return terms[0] if len(terms) == 1 else folding.add(terms)

    def product(self) -> Expression:
        """`a/b*c/d` becomes `(a*c)/(b*d)`, so that a long chain is not a deep tree."""
        above, below = [self.signed()], []
        operator = "*"
        while self.next.kind in ("*", "/", "name", "("):
            if self.next.kind in ("*", "/"):
                operator = self.take().kind
            elif operator == "/":
                if self.next.kind == "name" and self.next.text not in self.names:
                    self.signed()  # an unknown name is the plainer fault
                raise self.error("a/2x is ambiguous: write a/(2*x) or a/2*x", self.next)
            factor = self.signed()
            if operator == "*":
                above.append(factor)
            elif isinstance(factor, Number):
                above.append(folding.divide(Number(Fraction(1)), factor))
            else:
                below.append(factor)
        numerator = above[0] if len(above) == 1 else folding.multiply(above)
        return folding.divide(numerator, folding.multiply(below)) if below else numerator

    def signed(self) -> Expression:
        is_negative = False
        while self.next.kind in ("+", "-"):
            is_negative ^= self.take().kind == "-"
        # Every cycle of the grammar passes through here.
        if self.depth > MAX_NESTING:
            raise self.error(f"nested more than {MAX_NESTING} deep, which is the limit", self.next)
        self.depth += 1
        operand = self.power()
        self.depth -= 1
        return folding.negate(operand) if is_negative else operand

    def power(self) -> Expression:
        base = self.atom()
        if self.next.kind == "superscript":
            return folding.power(base, folding.literal(self.take().text))
        if self.next.kind != "^":
            return base
        self.take()
        first = self.next
        exponent = self.signed()
        is_one = self.last.text == "1" and isinstance(exponent, Number) and abs(exponent.value) == 1
        if is_one and self.next.kind == "/" and self.tokens[self.position + 1].kind == "number":
            raise self.error("x^1/2 is ambiguous: write x^(1/2) or x/2", first)
        return self.raising(base, exponent)

    def atom(self) -> Expression:
        if self.next.kind not in ("number", "name", "("):
            raise self.unexpected()
        token = self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "(":
            inside = self.sum()
            self.close(token)
            return inside
        word, is_called = token.text, self.next.kind == "("
        is_free = word not in self.names or word.lower() in _ALGEBRAIC
        if is_called and is_free and word.lower() in _FUNCTIONS:
            return self.choice(self.take()) if word.lower() == "if" else self.call(token)
        if is_free and word in ("pi", "π"):
            return folding.PI
        value = self.names.get(word)
        if value is None or (is_called and word in advice.TRANSCENDENTAL):
            raise self.error(advice.unknown_name(word, self.names, is_called), token)
        return value

    def choice(self, opening: Token) -> Expression:
        first, relations, sides = self.next, self.constraint(), []
        while self.next.kind == ",":
            self.take()
            sides.append(self.sum())
        self.close(opening)
        if len(relations) != 1 or relations[0].is_equality or len(sides) != 2:
            raise self.error("if takes one inequality and two values: if(a <= b, p, q)", first)
        if relations[0].is_strict:
            return folding.choice(folding.negate(relations[0].expression), sides[1], sides[0])
        return folding.choice(relations[0].expression, sides[0], sides[1])

    def number(self, token: Token) -> Number:
        # With a variable e1, `2e1` has two readings. Nobody writes a factor of 1, as in `1e-3`.
        for factor, name in token.splits:
            if name in self.names and factor != "1":
                raise self.error(
                    f"{quote(self.text[token.start : token.end])} is ambiguous, as {quote(name)} "
                    f"is a variable: write {factor}*{name}, or the number with a power of 10",
                    token,
                )
        return folding.literal(token.text)

    def call(self, token: Token) -> Expression:
        function, opening = _FUNCTIONS[token.text.lower()], self.take()
        arguments = [self.sum()]
        tight_comma, has_spaced_comma = None, False
        while self.next.kind == ",":
            if self.is_at_comma_between_digits():
                tight_comma = self.next
            has_spaced_comma |= self.take().end < self.next.start
            arguments.append(self.sum())
        self.close(opening)
        # `max(0,1 - x)` is usual, but the spacing of `max(0,5*x, y)` suggests a decimal comma.
        if tight_comma and (has_spaced_comma or function not in ("min", "max", "atan2")):
            raise self.error(advice.DECIMAL_COMMA, tight_comma)
        if function in ("min", "max") and len(arguments) < 2:
            raise self.error(f"{function} needs two or more arguments", token)
        if function not in ("min", "max") and len(arguments) != 1 + (function == "atan2"):
            count = "two arguments, y and x" if function == "atan2" else "one argument"
            raise self.error(f"{function} takes {count}", token)
        return folding.call(function, *arguments)

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise self.error("this '(' is never closed", opening)
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def take(self) -> Token:
        self.position += 1
        self.last, self.next = self.next, self.tokens[self.position]
        return self.last

    def is_at_comma_between_digits(self) -> bool:
        if self.next.kind != "," or self.last.kind != "number":
            return False
        following = self.tokens[self.position + 1]
        return following.kind == "number" and following.start == self.last.end + 1

    def unexpected(self) -> InputError:
        if self.is_at_comma_between_digits():
            return self.error(advice.DECIMAL_COMMA, self.next)
        previous = self.last if self.position else None
        return self.error(advice.unexpected(self.next, previous), self.next)

    def error(self, cause: str, token: Token) -> InputError:
        return InputError(cause, self.text, token.start)
