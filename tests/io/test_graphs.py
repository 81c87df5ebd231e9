import numpy as np
import pytest

import ipgfast
from ipgfast import InvalidGameError
from tests.io.same import assert_same_game, numbers
from tests.io.samples import ARCS, COUNTRIES, DATA, pool

TEXT, WMD, CSV = ((DATA / f"pool.{suffix}").read_text() for suffix in ("txt", "wmd", "csv"))


@pytest.fixture
def read(tmp_path):
    def read(suffix, text, **options):
        (tmp_path / f"pool.{suffix}").write_text(text, "utf-8")
        return ipgfast.read(tmp_path / f"pool.{suffix}", **options)

    return read


def rows(template, shift=0):
    return "".join(template.format(u=u + shift, v=v + shift, w=w) + "\n" for u, v, w in ARCS)


@pytest.mark.parametrize("suffix", ["txt", "wmd", "csv"])
def test_each_format_and_option(suffix):
    path = DATA / f"pool.{suffix}"
    assert_same_game(ipgfast.read(path), pool())
    assert_same_game(ipgfast.read(path, max_cycle=2), pool(max_cycle=2))
    assert_same_game(ipgfast.read(path, weighted=False), pool(arcs=[arc[:2] for arc in ARCS]))
    assert_same_game(ipgfast.read(path, owners=4), pool([0, 0, 1, 1, 2, 2, 3, 3]))
    by_pair = dict(enumerate(COUNTRIES, 1))
    for owners in (COUNTRIES, np.array(COUNTRIES), by_pair, DATA / "owners.csv"):
        assert_same_game(ipgfast.read(path, owners=owners), pool(COUNTRIES))
    with pytest.raises(InvalidGameError, match="more than 2 cycles"):
        ipgfast.read(path, cycle_limit=2)


def test_pairs_count_from_zero_or_one(read):
    assert numbers(read("txt", "8 12\n" + rows("{u} {v} {w}", -1))) == numbers(pool())
    assert numbers(read("csv", rows("{u},{v},{w}", -1))) == numbers(pool())


def test_an_unknown_numbering_is_refused_only_where_it_decides_an_owner(read):
    text = "4 2\n1 2 1\n2 1 1\n"
    with pytest.raises(InvalidGameError, match=r"line 2: the owner of pair 2 .*give first_pair"):
        read("txt", text)
    assert [player.size for player in read("txt", text, first_pair=0).players] == [1, 1]
    assert [player.size for player in read("txt", text, first_pair=1).players] == [1, 0]
    assert [player.size for player in read("txt", "6" + text[1:]).players] == [1, 0]


@pytest.mark.parametrize(
    "text",
    [
        rows("{u},{v},{w}"),
        rows("{u} {v} {w}"),
        "from\tto\tweight\n" + rows("{u}\t{v}\t{w}"),
        "Spender;Empfänger;Gewicht\n" + rows("{u};{v};{w}").replace(".", ","),
        "sep=;\nMy pool, 2009;;\n;;\nDonor ID;Patient ID;Score\n" + rows("{u};{v};{w}"),
        ",weight,target,source,note\n" + rows('0,{w},{v},{u},"a, b"'),
        "# comment\n" + rows('"{u}.0", "{v}", "{w}",,').replace("1000", "1\xa0000"),
        CSV + CSV,
    ],
    ids=range(8),
)
def test_edge_lists_as_people_save_them(text, read):
    assert_same_game(read("csv", text), pool())


def notes(game):
    return " ".join(ipgfast.solve(game).notes)


@pytest.mark.parametrize(
    "header",
    [
        "PatientID,DonorID",
        "PATIENTID,DONORID",
        "patientid,donorid",
        "candidate,donor",
        "Recipient no.,Donor no.",
        "id_of_patient,id_of_donor",
        "toNode,fromNode",
        "Patients,Donors",
        "Empfänger,Spender",
        "receveur,donneur",
        "j,i",
    ],
)
def test_a_header_decides_the_order_in_any_spelling(header, read):
    game = read("csv", f"{header},EdgeWeight\n" + rows("{v},{u},{w}"))
    assert_same_game(game, pool())
    assert not notes(game)


def test_the_column_of_a_pair_is_not_one_that_describes_it(read):
    text = "donor_age,PatientAge,patient_id,donor_id,weight\n" + rows("40,50,{v},{u},{w}")
    assert_same_game(read("csv", text), pool())


@pytest.mark.parametrize(
    ("header", "template", "donor"),
    [
        ("u,v,donor_weight", "{u},{v},{w}", "u"),
        ("a,b,c", "{u},{v},{w}", "a"),
        ("chory,donor,waga", "{v},{u},{w}", "donor"),
        ("patient,dawca,waga", "{v},{u},{w}", "dawca"),
        ("weight,node1,node2", "{w},{u},{v}", "node1"),
        ("to_patient,from_patient,weight", "{v},{u},{w}", "from_patient"),
    ],
)
def test_a_header_that_is_not_wholly_understood_gets_a_note(header, template, donor, read):
    game = read("csv", f"{header}\n" + rows(template))
    assert_same_game(game, pool())
    assert f"the donor's pair in {donor!r}" in notes(game)


@pytest.mark.parametrize("suffix", ["csv", "txt"])
def test_a_table_of_payoffs_is_not_silently_a_pool(suffix, read):
    assert "no header. It was read as a kidney graph" in notes(read(suffix, "1,0,2\n2,1,3\n0,2,1"))
    assert "read as a kidney graph" in notes(read("txt", "3 3\n1 0 2\n2 1 3\n0 2 1"))


def test_named_pairs_are_halved_in_their_natural_order(read):
    game = read("csv", "P10,P9\nP9,P10\nP2,P1\nP1,P2\n")
    assert [player.variable_names for player in game.players] == [("P1>P2",), ("P9>P10",)]
    game = read("csv", "9010,9009\n9009,9010\n9002,9001\n9001,9002\n")
    assert [player.variable_names for player in game.players] == [("9001>9002",), ("9009>9010",)]
    game = read("csv", "7,12\n12,7\n40,9001\n9001,40\n")
    assert [player.variable_names for player in game.players] == [("7>12",), ("40>9001",)]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(COUNTRIES),
        "Country\n" + "\n".join(COUNTRIES),
        " ".join(COUNTRIES),
        ",".join(COUNTRIES),
        "\n".join(f"{i} {owner}" for i, owner in reversed(list(enumerate(COUNTRIES, 1)))),
        "Owners\nowner;pair\n" + "\n".join(f"{o};{i}" for i, o in enumerate(COUNTRIES, 1)),
        "CountryCode,PatientID\n" + "\n".join(f"{o},{i}" for i, o in enumerate(COUNTRIES, 1)),
    ],
    ids=range(7),
)
def test_files_of_owners(text, tmp_path):
    (tmp_path / "owners").write_text(text, "utf-8")
    game = ipgfast.read(DATA / "pool.txt", owners=str(tmp_path / "owners"))
    assert_same_game(game, pool(COUNTRIES))


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("txt", TEXT[:37], "truncated: line 1 promises 12 arcs, but it ends at line 6"),
        ("txt", TEXT.replace("8 12", "8 11"), "line 13: one line too many"),
        ("txt", TEXT.replace("8 12", "1e9 12"), "line 1: 1e9 pairs is more than the limit"),
        ("txt", TEXT.replace("3 6 1", "3 9 1"), "line 5: 9 is none of the 8 pairs"),
        ("txt", TEXT.replace("3 6 1", "3 0 1"), "line 11: there is no pair 8.*line 5 has a pair 0"),
        ("txt", TEXT.replace("3 6 1", "3 6"), "line 5: expected two pairs and a weight"),
        ("txt", TEXT.replace("3 6 1", "3 6 -1"), "line 5: the weight -1 is negative"),
        ("txt", TEXT.replace("3 6 1", "2 3 1"), "line 5: this arc has another weight on line 4"),
        ("wmd", WMD.replace("8,1,1\n", ""), "truncated: line 5 promises 12 arcs"),
        ("wmd", WMD.replace("3,6,1", "0,6,1"), "line 17: there is no pair 0"),
        ("wmd", "1,2,1\n", "lacks a line '# NUMBER ALTERNATIVES:'"),
        ("csv", CSV.replace("1000", '"1,000"'), "line 8: 1,000 may have a decimal mark"),
        ("csv", "u;v;w\n1;2;1.234\n", "line 2: 1.234 may have a decimal mark"),
        ("csv", CSV.replace("1.5", "1,5"), "line 4: 4 cells, where 3 are expected"),
        ("csv", CSV.replace("3,6,1", "3,6"), "line 5: the weight is missing"),
        ("csv", CSV.replace("3,6,1", "3,G,1"), "line 5: 'G' is not a whole number"),
        ("csv", CSV.replace("3,6,1", '3,6,"1'), "line 5: a quotation mark is never closed"),
        ("csv", CSV.replace("weight", "age"), "line 1: is the column 'age' the weight"),
        ("csv", "von,nach\na,b\nb,a\n", "line 1: is 'von,nach' a header or an arc"),
        ("csv", "donor_a,donor_b,patient\n1,2,3\n", "line 1: .*several columns for the donor"),
        (
            "csv",
            "u,v,donor_weight,hla_score\n1,2,70,3\n",
            "is the column 'donor_weight' the weight",
        ),
    ],
    ids=range(21),
)
def test_a_fault_is_reported_with_its_line(suffix, text, message, read):
    with pytest.raises(InvalidGameError, match=message):
        read(suffix, text)


@pytest.mark.parametrize(
    ("owners", "message"),
    [
        ([0, 1], "8 pairs, but owners has 2"),
        ({1: 0, 2: 1}, "line 4: pair 3 has no owner"),
        (dict.fromkeys([1, 2, 3, 4, 5, 6, 8], 0), "pair 7 has no owner"),
        (dict.fromkeys(range(1, 10), 0), "owners names 9"),
        (9, "too few for 9 owners"),
        (2.5, "owners must be"),
        ("absent.csv", "absent.csv: cannot read"),
    ],
)
def test_owners_that_do_not_fit(owners, message):
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(DATA / "pool.txt", owners=owners)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("PT\nPT\nES\npt\n", "line 4: is the owner 'pt' the same as 'PT'"),
        ("1,PT\n2,PT\n1,ES\n", "line 3: pair 1 is given a second owner"),
        ("pair,owner\n1,PT\nn/a,ES\n", "line 3: 'n/a' is not the number of a pair"),
        ("pair,owner\n1,PT\n2,\n", "line 3: the owner is missing"),
    ],
    ids=range(4),
)
def test_a_fault_in_the_file_of_owners_is_reported_with_its_line(text, message, tmp_path):
    (tmp_path / "owners.csv").write_text(text)
    with pytest.raises(InvalidGameError, match=f"owners.csv: {message}"):
        ipgfast.read(DATA / "pool.txt", owners=tmp_path / "owners.csv")
