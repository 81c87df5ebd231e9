import numpy as np
import pytest

from ipgfast import Game, InvalidGameError, Player
from tests.io.same import numbers
from tests.io.samples import DATA

TEXTS = {suffix: (DATA / f"firm.{suffix}").read_text() for suffix in ("mps", "lp")}
NAMES = ("open", "trucks", "make", "stock")
GUROBI = "\\ LP format - for model browsing.\n"
KEYWORDS = ["gen", "bin", "end", "st", "free", "inf", "e1", "max", "bounds", "sos", "int", "semi"]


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
        ("mps", "profit", "*OBJ*", 1),
        ("mps", "rhs", "*RHS*", 1),
        ("mps", "make", "*make", 1),
        ("mps", "RANGES", "   * the ranges\nRANGES", 1),
        ("mps", "\n", "\n    ", 1),
        ("mps", " E  balance", "LAZYCONS\n E  balance", 1),
        ("mps", "MI bnd       stock", "LO bnd stock -1e20\n UP bnd stock 10E20", 1),
        ("lp", "Maximize", "Minimize", -1),
        ("lp", "0.5 stock <= 1000", "3 + 0.5 stock <= 1003", 1),
        ("lp", "2 open + 4 trucks + 0.5 stock <= 1000", "open+4trucks+.5stock+open=<1e3", 1),
        ("lp", "trucks - make <= 1\n least: trucks - make >= -2", "-2 <= trucks - make <= 1", 1),
        ("lp", "+ [ - 2 make ^ 2 + 2 trucks * make ]", "- [2make^2 - 2 make*trucks]", 1),
        ("lp", "Subject To\n budget:", "st -0 make +", 1),
        ("lp", " balance", "Lazy Constraints\n balance", 1),
        ("lp", "trucks <= 4", "4 >= trucks", 1),
        ("lp", "End", "semi\nsos\nEnd", 1),
        ("lp", "stock free", "-inf <= stock <= +Infinity\n open free", 1),
    ],
)
def test_other_spellings(suffix, old, new, sign, read):
    assert same(read(suffix, old, new), firm(sign))


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("name", ["x[1,a]", "inflow", "größe", "y(2)", *KEYWORDS])
def test_names_carry_over(suffix, name, read):
    player = read(suffix, "trucks", name)
    assert same(player, firm())
    assert player.variable_names[1] == name


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_keyword_is_a_name_without_indentation_too(name, tmp_path):
    text = TEXTS["lp"].replace("trucks", name).replace("\n ", "\n")
    (tmp_path / "firm.lp").write_text(text)
    assert same(Player.from_file(tmp_path / "firm.lp"), firm())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max\nx + gen + y\nbin\nx\ngen\ny\nend", "line 5: is 'gen' a heading or the variable"),
        ("\\Problem name: a\nmax\n x\nIntegers\n x\nend", "line 5: 'x' has no upper bound"),
        (GUROBI + "max\n x + y\nst\n c: x-y <= 1\nend", "line 5: is 'x-y' one variable"),
        (GUROBI + "max\n x\nst\n c: x + 1 <= 2\nend", "line 5: .*Gurobi writes no constant"),
        (GUROBI + "max\n x\nst\n c: x+y<=2\nend", "line 5: .*only spaces separate terms"),
    ],
    ids=range(5),
)
def test_what_could_mean_two_models_is_refused(text, message, tmp_path):
    (tmp_path / "firm.lp").write_text(text)
    with pytest.raises(InvalidGameError, match=message):
        Player.from_file(tmp_path / "firm.lp")


@pytest.mark.parametrize(
    "rest",
    [
        " c: x+y<=4",
        " c:2x-y>=1\n x + 3y<=9\n x + y <=4",
        " c: x + y <= 9\nBounds\n x<=4\n -1 <= y<=2",
    ],
)
def test_unspaced_terms_typed_into_a_writers_file(rest, tmp_path):
    text = f"max\n x + y\nst\n{rest}\nend"
    (tmp_path / "plain.lp").write_text(text)
    (tmp_path / "signed.lp").write_text(GUROBI + text)
    assert same(Player.from_file(tmp_path / "signed.lp"), Player.from_file(tmp_path / "plain.lp"))


@pytest.mark.parametrize(
    "text",
    [
        "max\n x + y + x-y\nst\n c: x-y<=4\nBinaries\n x-y\nend",
        "max\n x + 2x\nst\n c: 2x<=4\nBinaries\n 2x\nend",
        "max\n x + x<=4\nst\n c: x<=4\nend",
        "max\n x + y\nst\n c: x<=4\n + y <= 1\nend",
        "max\n x\nBounds\n 0<=x <= 4\nend",
        "max\n x\nBounds\n 1 <= x<=inf\nend",
    ],
)
def test_unspaced_terms_that_may_hold_a_writers_name_are_refused(text, tmp_path):
    (tmp_path / "firm.lp").write_text(GUROBI + text)
    with pytest.raises(InvalidGameError, match="space"):
        Player.from_file(tmp_path / "firm.lp")


def test_the_code_page_that_cplex_declares(tmp_path):
    text = "\\ENCODING=ISO-8859-1\n" + TEXTS["lp"].replace("trucks", "größe")
    for codec in ("latin-1", "utf-8"):
        (tmp_path / "firm.lp").write_text(text, codec)
        assert Player.from_file(tmp_path / "firm.lp").variable_names[1] == "größe"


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
        ("mps", "COLUMNS", "USERCUTS\n L cut\nCOLUMNS", "line 10: user cuts"),
        ("mps", "trucks    demand", "trucks budget", "line 14: 'trucks' has a second entry"),
        ("mps", "MI bnd       stock", "SC bnd stock 3", "line 27: semi-continuous"),
        ("mps", "rhs       demand", "other demand", "line 21: 'other' is a second set of RHS"),
        ("mps", "MI bnd       stock", "UP bnd stock -1", "'stock' has a negative upper bound"),
        ("mps", "MI bnd       stock", "UP bnd trucks 5", "'trucks' has that bound already"),
        ("mps", "QUADOBJ", "QUADOBJ\n make trucks 1", "in both orders"),
        ("mps", "QUADOBJ", "QMATRIX", "QMATRIX is not symmetric"),
        ("mps", "QUADOBJ", "QSECTION budget", "quadratic constraints"),
        ("mps", "OBJSENSE\n", "", "line 3: MAX must be in a section OBJSENSE"),
        ("mps", "stock", "old stock", "a name has no spaces"),
        ("mps", "ENDATA", "ENDATA\n UP bnd make 1", "goes on after ENDATA"),
        ("lp", "End\n", "", "line 15: the last word is not End"),
        ("lp", "2 open +", "2 open + [ make ^ 2 ] +", "line 5: quadratic constraints"),
        ("lp", "] / 2", "]", r"line 3: expected '\] / 2'"),
        ("lp", "make ^ 2", "make ^ 3", "line 3: expected 2"),
        ("lp", "<= 1000", "<= 1000 make", "line 5: .*the right-hand side is one number"),
        ("lp", "<= 1000", "<= 999 + 1", "line 5: .*the right-hand side is one number"),
        ("lp", "<= 1000", "<= make", "line 5: expected a number"),
        ("lp", "<= 1000", "", r"line 6: expected \+, -, <=, >= or = after 'stock'"),
        ("lp", "4 trucks +", "4 trucks", "line 5: expected .* after 'trucks'"),
        ("lp", "4 trucks +", "4(trucks + make) +", r"line 5: '\(trucks' is not a variable"),
        ("lp", "4 trucks +", "4 * trucks +", r"line 5: .*not '\*'"),
        ("lp", "4 trucks +", "trucks/4 +", "line 5: .*not '/'"),
        ("lp", "1.5 trucks", "1,5trucks", "line 3: ',5trucks' is not a variable"),
        ("lp", "- 3 open", "\N{EN DASH}open", "line 3: .* is not a variable"),
        ("lp", "most: trucks", "most: 0 >= trucks", "line 6: two limits are on the same side"),
        ("lp", "trucks", "A-B", "line 3: is 'A-B' one variable"),
        ("lp", "4 trucks", "4 trucks\x1b", "line 5: .* is not a variable"),
        ("lp", "General\n trucks", "General\n trucks, make", "line 15: expected names with spaces"),
        ("lp", "General", "Semi Integers", "line 14: semi-continuous"),
        ("lp", "Subject To", "Minimize\n make\nSubject To", "line 4: several objectives"),
        ("lp", "Binary", "End\nBinary", "line 12: the file goes on after End"),
        ("lp", "Maximize", "Maximum profit is\nnot\n", "a name has no spaces"),
        ("lp", "Maximize", "", "line 3: expected Maximize or Minimize"),
    ],
)
def test_nothing_is_dropped_in_silence(suffix, old, new, message, read):
    with pytest.raises(InvalidGameError, match=message):
        read(suffix, old, new)
