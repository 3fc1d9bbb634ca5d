"""The languages that formulas are written in, and how to tell which one a file has."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ibpred.kinematics.model import DIMENSION
from ibpred.records import record

PROPAGATOR = r"\b(?:(?:cut|conj)?prop|[SG]?FAD|FeynAmpDenominator)\s*[\[(]"  # how a call of one starts
EPSILON = "eps"
# Other names of the dimension and of eps. A name of the spec's own goes before them.
ALIASES = {"D": DIMENSION} | dict.fromkeys(
    ("ep", "Eps", "epsilon", "Epsilon", r"\[Epsilon]", r"\[CurlyEpsilon]", "\u03b5", "\u03f5"), EPSILON
)
# Each of these functions stands for the product of its arguments to these powers. Later ones may be absent.
WRAPPERS = {
    **dict.fromkeys(("rat", "Rational"), (1, -1)),
    **dict.fromkeys(("num", "Num", "prefactor"), (1,)),
    **dict.fromkeys(("den", "Den"), (-1,)),
}


class OperatorRule(NamedTuple):
    head: str
    precedence: int  # as in the Wolfram Language's "Operator Input Forms"
    kind: str = "left"  # or right, or postfix


@record
class Language:
    """The rules in which the grammar differs between languages."""

    name: str  # ours, mathematica, form or kira
    symbol: str  # the pattern of a name
    number: str  # the pattern of a number
    operators: Mapping[str, OperatorRule]  # besides + - * /
    wolfram: bool = False  # `2 a(b)` is a product, `\[Name]` is a character, and a line may end a statement
    from_form: bool = False  # a file has FORM's comments and statistics
    script: bool = False  # `x_` is a pattern, and `#` starts no comment

    @cached_property
    def token(self) -> re.Pattern[str]:
        signs = [*self.operators, *(("<|", "|>") if self.wolfram else ())]
        signs.sort(key=len, reverse=True)
        long = "|".join(re.escape(x) + ("(?![0-9])" if x in ("/.", "=.") else "") for x in signs)  # 1/.5
        return re.compile(
            rf"""[ \t]*(?: (?P<symbol>{self.symbol}) | (?P<number>{self.number})
            | (?P<string>"(?>(?:[^"\\]+|\\.)*)") | (?P<slot>\#+[0-9]*) | (?P<load><<[ \t]*[^\s;\]]*)
            | (?P<comment>\(\*) | (?P<other>{long}|\\\[\w+\]|.) )""",
            re.VERBOSE | re.DOTALL,
        )


_GREEK = "Alpha Beta Gamma Delta Epsilon Zeta Eta Theta Iota Kappa Lambda Mu Nu Xi Omicron Pi Rho"
_GREEK += " FinalSigma Sigma Tau Upsilon Phi Chi Psi Omega"
# Mathematica's characters that are read as another text. Those that are neither here nor letters are refused.
CHARACTERS = {
    **{chr(0x3B1 + n): rf"\[{name}]" for n, name in enumerate(_GREEK.split())},
    **{chr(0x391 + n): rf"\[Capital{name}]" for n, name in enumerate(_GREEK.split()) if n != 17},
    **{"\u03b5": r"\[CurlyEpsilon]", "\u03f5": r"\[Epsilon]", "\u03c6": r"\[CurlyPhi]", "\u03d5": r"\[Phi]"},
    **dict.fromkeys(("\u03c0", r"\[Pi]"), " Pi "),
    **dict.fromkeys((r"\[ImaginaryI]", r"\[ImaginaryJ]"), " I "),
    **{r"\[ExponentialE]": " E ", r"\[Infinity]": " Infinity ", r"\[IndentingNewLine]": "\n"},
    **{r"\[Minus]": "-", r"\[Times]": "*", r"\[Divide]": "/"},
    **{r"\[Rule]": "->", r"\[RuleDelayed]": ":>", r"\[Equal]": "==", r"\[NotEqual]": "!="},
    **{r"\[LessEqual]": "<=", r"\[GreaterEqual]": ">=", r"\[And]": "&&", r"\[Or]": "||"},
    **{r"\[LeftDoubleBracket]": "[[", r"\[RightDoubleBracket]": "]]"},
    **{r"\[LeftAssociation]": "<|", r"\[RightAssociation]": "|>"},
    **dict.fromkeys((r"\[InvisibleSpace]", r"\[InvisibleTimes]", r"\[NonBreakingSpace]"), " "),
}
_LETTER = (
    rf"[^\W\d]|\$|\\\[(?:(?:Formal|Curly|Capital|Script|Gothic|DoubleStruck)*(?:{_GREEK.replace(' ', '|')}|"
    r"[A-Z](?:Acute|Grave|Hat|Tilde|DoubleDot|Ring|Bar|Slash|Cedilla|Hacek)?)|Micro|Aleph|Digamma|SZ)\]"
)

_DECIMAL = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|(?<![\w)\]])\.[0-9]+)"
_WOLFRAM_NUMBER = rf"{_DECIMAL}(?:`+[0-9.]*)?(?:\*\^[-+]?[0-9]+)?"
_NUMBER = rf"{_DECIMAL}[eE][-+]?[0-9]+|{_WOLFRAM_NUMBER}"


def _operators(precedence: int, kind: str, heads: Mapping[str, str]) -> dict[str, OperatorRule]:
    return {sign: OperatorRule(head, precedence, kind) for sign, head in heads.items()}


CALL = "<call>"  # the head of `f[a][b]`, whose first part is `f[a]`
_COMMON = {
    **_operators(590, "right", {"^": "Power", "**": "Power"}),
    "->": OperatorRule("Rule", 120, "right"),
    "=": OperatorRule("Set", 40, "right"),
}
_DOT_FIRST = {".": OperatorRule("Dot", 700)}  # p.q^2 is (p.q)^2
_WOLFRAM = {
    **_COMMON,
    "::": OperatorRule("MessageName", 750),
    "?": OperatorRule("PatternTest", 680),
    "=.": OperatorRule("Unset", 670, "postfix"),
    "@": OperatorRule(CALL, 640, "right"),
    **_operators(620, "right", {"/@": "Map", "@@": "Apply", "@@@": "MapApply"}),
    "<>": OperatorRule("StringJoin", 600),
    ".": OperatorRule("Dot", 490),
    r"\[CenterDot]": OperatorRule("CenterDot", 410),
    ";;": OperatorRule("Span", 305),
    **_operators(290, "left", {"==": "Equal", "!=": "Unequal", "===": "SameQ", "=!=": "UnsameQ"}),
    **_operators(290, "left", {"<": "Less", ">": "Greater", "<=": "LessEqual", ">=": "GreaterEqual"}),
    "&&": OperatorRule("And", 215),
    "||": OperatorRule("Or", 214),
    **_operators(170, "postfix", {"..": "Repeated", "...": "Repeated"}),
    "|": OperatorRule("Alternatives", 160),
    ":": OperatorRule("Pattern", 150),
    "/;": OperatorRule("Condition", 130),
    ":>": OperatorRule("Rule", 120, "right"),
    **_operators(110, "left", {"/.": "ReplaceAll", "//.": "ReplaceRepeated"}),
    **_operators(100, "right", {"+=": "AddTo", "-=": "SubtractFrom", "*=": "TimesBy", "/=": "DivideBy"}),
    "&": OperatorRule("Function", 90, "postfix"),
    "//": OperatorRule(CALL, 70),
    "/:": OperatorRule("TagSet", 45),
    **_operators(40, "right", {"^=": "Set", ":=": "SetDelayed", "^:=": "SetDelayed"}),
    **_operators(30, "left", {">>": "Put", ">>>": "Put"}),
}

# Specs and the command line. Mathematica's 1.5*^3 is a number here too, since it can mean nothing else.
OURS = Language("ours", r"[A-Za-z][A-Za-z0-9_]*", _NUMBER, _COMMON | _DOT_FIRST)
FORM = replace(OURS, name="form", symbol=rf"{OURS.symbol}|(?<![\w\]])\[[^][\n]+\]", from_form=True)
MATHEMATICA = Language(
    "mathematica", rf"(?>(?:{_LETTER})(?:{_LETTER}|[0-9`])*)", _WOLFRAM_NUMBER, _WOLFRAM, True
)
_COUNTING = _operators(660, "postfix", {"++": "Increment", "--": "Decrement"})  # in a sum, a--b is a+b
SCRIPT = replace(MATHEMATICA, operators=_WOLFRAM | _COUNTING, script=True)  # a file that sets up a family
FORM_FOR_MATHEMATICA = replace(MATHEMATICA, operators=_WOLFRAM | _DOT_FIRST, from_form=True)
KIRA = replace(MATHEMATICA, name="kira", number=_NUMBER)  # one `F[1,1]*(s)` a line

# The first words of FORM's statements that define a sum, and of those that change none.
FORM_DEFINITION = r"(?i:l|local|g|global)"
FORM_DECLARATION = (
    r"(?i:auto(?:declare)?|s(?:ymbols?)?|[cn]?f(?:un(?:ctions?)?)?|v(?:ectors?)?|i(?:ndex|ndices)?"
    r"|[cn]?tensors?|dimension|poly(?:rat)?fun|o(?:n|ff)|format|print|b(?:rackets?)?)"
)

_NAME = OURS.symbol
_COMMENTS = r"^\*.*|^[ \t]*#(?![-+:]$).*|\(\*(?s:.*?)\*\)"
_FORM_STATEMENT = (
    rf"^[ \t]*(?:(?:{FORM_DEFINITION}|(?i:id|fill))[ \t]+[A-Za-z\[][^=;\n]*=|\.(?:sort|end)\b|#[-+:]$"
    r"|(?i:symbols?|[cn]?functions?|vectors?)[ \t]+[A-Za-z])"
)
_FORM_OUTPUT = r"^W?Time =|^T?FORM [0-9]| sec out of |\bp?i_(?![\w\],])|\b(?:sqrt|[edg])_[\[(]"
_ONLY_MATHEMATICA = rf"\\\[|\*\^|\b(?:Rational|Sqrt)\[|\A\s*(?:{_NAME}\s*=\s*)?\{{[^#]*?[\w)] +\w"
_KIRA_LINE = re.compile(rf"\s*(?:#.*\s*)*{_NAME}\[[^][]*\][ \t]*\*(.*)")
_SAMPLE = 20_000  # characters at the start of a file that show its language


def language_of(text: str, families: Iterable[str] = ()) -> Language:
    """The language of a whole file, with its comments. The brackets of its first integral say most."""
    family = "(?:{})(?:x[0-9]*)*".format("|".join(x.replace("_", "_?") for x in families) or "(?!)")
    integral = rf'\b{family}\s*(?P<a>[\[(])\s*[-+0-9]|(?P<b>[\[(])\s*"?{family}"?\s*,'
    found = re.finditer(f"{_COMMENTS}|{integral}", text, re.MULTILINE)
    bracket = next((match["a"] or match["b"] for match in found if match.lastgroup), None)
    if bracket is None and ("prop" in text or "FAD" in text):
        found = re.finditer(f"{_COMMENTS}|(?P<a>{PROPAGATOR})", text, re.MULTILINE)
        bracket = next((match["a"][-1] for match in found if match["a"]), None)
    start = re.sub(_COMMENTS, "", text[:_SAMPLE], flags=re.MULTILINE)

    def shows(pattern: str) -> bool:
        return re.search(pattern, start, re.MULTILINE) is not None

    if shows(_ONLY_MATHEMATICA):
        bracket = "["
    if bracket == "(":
        return FORM
    if shows(_FORM_STATEMENT) or shows(_FORM_OUTPUT) or re.match(r"\s*\*", text):
        return FORM_FOR_MATHEMATICA if bracket or shows(r"\w\[") else FORM
    line = _KIRA_LINE.match(start)
    if line and not re.search(integral, line[1]) and not shows("[;=]"):
        return KIRA
    return MATHEMATICA
