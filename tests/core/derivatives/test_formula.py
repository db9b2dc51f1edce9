import numpy as np
import pytest

from core.base.errors import InputError
from core.base.parts import Part
from core.derivatives.formula import Formula, written_name
from core.derivatives.payoffs import check_price_exists, concordance_direction
from core.margins import build_margin

NAMES = ("A", "B", 'S&P "500"')
LOGNORMAL = build_margin(Part("lognormal", mu=4.6, sigma=0.3))
NORMAL = build_margin(Part("normal", mu=1.0, sigma=1.0))


def student(nu):
    return build_margin(Part("student", mu=0.0, sigma=1.0, nu=nu))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("A + B * 2 - 1", 7),
        ("A - B - 1", -2),
        ("12 / A / B", 2),
        ("-A^2", -4),
        ("A ** B ^ 2", 512),
        ("A^-1", 0.5),
        ("MAX(A, B, 2.5) × min(A, 1e1) − 50%", 5.5),
        ("(A < B) + (A >= B) + (A == 2) + (A != 2)", 2),
        ("1 < A < B", 1),
        ("1 < B ≤ A", 0),
        ("A + 1 > B - 1", 1),
        ("abs(-A) + sqrt(4) + log(exp(B))", 7),
        (written_name(NAMES[2]) + " + .5", 5.5),
        ("3", 3),
        ("+".join(["A"] * 1500), 3000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_formula_reads_as_in_mathematics(text, value):
    assert Formula(text, NAMES)(np.array([[2.0, 3.0, 5.0]] * 2)) == pytest.approx([value] * 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max(A - Bee, 0)", r'Unknown name "Bee".*character 9: max\(A - ▸Bee'),
        ("maxi(A, B)", r'Did you mean "max"\? See character 1'),
        ("max(A, B", r"never closed. See character 4"),
        ("A + B)", r"never opened. See character 6"),
        ("2 A", r"operator.*missing. See character 3"),
        ("A *", r"missing. See character 4"),
        ("A = B", "Write == to compare"),
        ("0,5 * A", "Write decimals as 0.5"),
        ("min(A)", "two values or more"),
        ("abs(A, B)", "one value"),
        ("1e999", "too large"),
        ("open(A)", 'Unknown function "open"'),
        ("A.real", r"sign \. cannot be used"),
        (" ", "empty"),
        ("(" * 500 + "A" + ")" * 500, "nested more than 24"),
        ("-" * 500 + "A", "nested more than 24"),
        ("A+" * 2001, "At most 4,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, NAMES)


def test_any_jumble_is_either_read_or_refused():
    rng, read = np.random.default_rng(1), 0
    pieces = ["A", "B", "2", "0", "+", "-", "*", "/", "^", "(", ")", ",", "<", "max(", "log(", " ", '"', "%", "²"]
    for _ in range(4000):
        try:
            formula = Formula("".join(rng.choice(pieces, rng.integers(1, 8))), NAMES)
        except InputError:
            continue
        read += formula(np.ones((3, 3))).shape == (3,)
    assert read > 50


@pytest.mark.parametrize(
    ("text", "margins", "message"),
    [
        ("max(A + B, 0)", [NORMAL, student(1)], "does not exist.*when B is very high,"),
        ("max(-A, 0)", [student(0.8), NORMAL], "when A is very low"),
        ("A * B", [student(1.5), student(2.5)], "A is very low and B is very low"),
        ("max(exp(A) - 1, 0)", [student(30), NORMAL], "does not exist"),
        ("A^4", [student(4), NORMAL], "does not exist"),
        ("1 / A", [build_margin(Part("exponential", mean=1.0)), NORMAL], "A is very low"),
        ("A / B", [NORMAL, NORMAL], "passes through zero.*character 5"),
        ("B^-2", [NORMAL, NORMAL], "passes through zero"),
        ("log(A) > 0", [NORMAL, NORMAL], "not finite: it is undefined at A = −"),
        ("1 / (A > 1)", [NORMAL, NORMAL], "not finite: it is infinite"),
    ],
)
def test_a_price_that_does_not_exist_is_refused(text, margins, message):
    with pytest.raises(InputError, match=message):
        check_price_exists(Formula(text, NAMES[:2]), margins)


@pytest.mark.parametrize(
    ("text", "margins", "has_variance"),
    [
        ("max(A - 1, 0) - max(A - 2, 0)", [student(0.5), NORMAL], True),
        ("max(min(A, B), 0)", [student(1), NORMAL], True),
        ("max(A / B - 1, 0)", [LOGNORMAL, LOGNORMAL], True),
        ("min(max(A / B, 0), 2)", [NORMAL, NORMAL], True),
        ("exp(A) * (B > 0)", [NORMAL, student(1)], True),
        ("A^3", [student(4), NORMAL], False),
        ("max(A, B)", [student(2), NORMAL], False),
    ],
)
def test_a_price_that_exists_is_not_refused(text, margins, has_variance):
    assert (check_price_exists(Formula(text, NAMES[:2]), margins).power < 0.5) == has_variance


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("max(0.3*A + 0.7*B - 100, 0)", "rises"),
        ("max(100 - A - B, 0)", "rises"),
        ("max(A - B - 5, 0)", "falls"),
        ("max(max(A, B) - 100, 0)", "falls"),
        ("max(100 - max(A, B), 0)", "rises"),
        ("max(min(A, B) - 100, 0)", "rises"),
        ("max(100 - min(A, B), 0)", "falls"),
        ("min(A, B) > 100", "rises"),
        ("0.1*A - B/3 + sqrt(A)", "flat"),
        ("min(max(A + B - 200, 0), 20)", "mixed"),
    ],
)
def test_the_direction_is_the_sign_of_the_cross_derivative(text, direction):
    assert concordance_direction(Formula(text, NAMES[:2]), [LOGNORMAL] * 2) == direction
