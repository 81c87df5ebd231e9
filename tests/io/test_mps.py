import numpy as np
import pytest

from ipgfast import Game, InvalidGameError, Player
from tests.io.same import numbers
from tests.io.samples import DATA

TEXTS = {suffix: (DATA / f"firm.{suffix}").read_text() for suffix in ("mps", "lp")}
NAMES = ("open", "trucks", "make", "stock")


def firm(sign=1):
    Q = np.zeros((4, 4))
    Q[2, 2], Q[1, 2], Q[2, 1] = 2, -1, -1
    return Player(
        sign * np.array([-3, 1.5, 6, 0]),
        A_ub=[[2, 4, 0, 0.5], [0, 1, -1, 0], [0, -1, 1, 0]],
        b_ub=[1000, 1, 2],
        A_eq=[0, 0, 1, -1],
        b_eq=1,
        lb=[0, 0, 0, None],
        ub=[1, 4, None, None],
        integrality=[1, 1, 0, 0],
        Q=sign * Q,
        constant=sign * 7,
    )


def same(player, other):
    return numbers(Game([player])) == numbers(Game([other]))


@pytest.fixture
def read(tmp_path):
    def read(suffix, old, new, **options):
        assert old in TEXTS[suffix]
        (tmp_path / "firm").write_text(TEXTS[suffix].replace(old, new), "utf-8")
        return Player.from_file(tmp_path / "firm", **options)

    return read


@pytest.mark.parametrize("suffix", TEXTS)
def test_sense_offset_ranges_and_quadratic_terms_in_silence(suffix, capfd):
    player = Player.from_file(DATA / f"firm.{suffix}", name="A")
    assert same(player, firm())
    assert (player.name, player.variable_names) == ("A", NAMES)
    assert same(Player.from_file(DATA / f"firm.{suffix}", sense="min"), firm(-1))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("suffix", "old", "new", "sign"),
    [
        ("mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", 1),
        ("mps", "OBJSENSE\n    MAX", "*SENSE:Maximize", 1),
        ("mps", "OBJSENSE\n    MAX", "", -1),
        ("mps", "QUADOBJ", "QMATRIX\n make trucks 1", 1),
        ("mps", "QUADOBJ", "QSECTION profit", 1),
        ("mps", " E  balance", " E  balance\n N  other", 1),
        ("mps", "bnd", "", 1),
        ("mps", "1000", "1D3", 1),
        ("mps", "stock", "RHS", 1),
        ("lp", "Maximize", "Minimize", -1),
        ("lp", "stock free", "-inf <= stock <= +Infinity\n open free", 1),
    ],
)
def test_other_spellings(suffix, old, new, sign, read):
    assert same(read(suffix, old, new), firm(sign))


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("name", ["x[1,a]", "inflow", "größe", "ipg_0_", "y(2)"])
def test_names_carry_over(suffix, name, read):
    player = read(suffix, "trucks", name)
    assert same(player, firm())
    assert player.variable_names[1] == name


def test_interactions_by_name():
    path = DATA / "firm.mps"
    for source in (DATA / "firm.lp", Player.from_file(path), NAMES):
        player = Player.from_file(
            path,
            interactions={"B": {("stock", "trucks"): -2}},
            externalities={"B": {"make": 3}},
            opponents={"B": source},
        )
        assert dict(player.interactions["B"].todok().items()) == {(3, 1): -2}
        assert player.externalities["B"].tolist() == [0, 0, 3, 0]


@pytest.mark.parametrize(
    ("terms", "opponents", "message"),
    [
        ({("y", "make"): 1}, None, r"opponents\['B'\] must say which variables"),
        ({("make", "y"): 1}, {"B": ["y"]}, r"'make' is not among the opponent's variables \(y\)"),
        ({("y", "mak"): 1}, {"B": ["y"]}, "'mak' is not among this player's"),
        ({"y": 1}, {"B": ["y"]}, "'y' is not a pair"),
        ({("y", "make"): np.nan}, {"B": ["y"]}, "contains NaN"),
        ([[1]], {"B": ["y"]}, "must be a dict"),
    ],
)
def test_wrong_interactions(terms, opponents, message):
    with pytest.raises(InvalidGameError, match=f"player 'A'.*{message}"):
        Player.from_file(DATA / "firm.lp", name="A", interactions={"B": terms}, opponents=opponents)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("mps", "ENDATA\n", "", "line 30: the file ends without ENDATA"),
        ("mps", "1.5", "1,5", "line 13: '1,5' is not a finite number"),
        ("mps", "UP bnd       trucks", "UP bnd truck", "line 26: 'truck' is not among the COLUMNS"),
        ("mps", "rng       demand", "rng need", "line 23: 'need' is not among the ROWS"),
        ("mps", "COLUMNS", "LAZYCONS\n L cut\nCOLUMNS", "line 10: the section LAZYCONS"),
        ("mps", "trucks    demand", "trucks budget", '"trucks" has duplicate'),
        ("mps", "MI bnd       stock", "SC bnd stock 3", "'stock' is semi-continuous"),
        ("mps", "0.5", "1e-15", "ignored"),
        ("lp", "End\n", "", "line 15: the last word is not End"),
        ("lp", "2 open +", "2 open + [ make ^ 2 ] +", "HiGHS cannot read"),
    ],
)
def test_nothing_is_dropped_in_silence(suffix, old, new, message, read):
    with pytest.raises(InvalidGameError, match=message):
        read(suffix, old, new)
