import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from consensus_ros import InputError, export, load_scenario, simulate
from support import WORKED_EDGES, WORKED_GAINS, worked_case

CLEAN = "name,x,y,sigma\nalpha,1.5,-2,0.25\nbravo,1234.5,0.125,\n"


def fleet_from(folder, text, encoding="utf-8"):
    (folder / "robots.csv").write_bytes(text.encode(encoding))
    (folder / "s.yaml").write_text("robots: {file: robots.csv}")
    return load_scenario(folder / "s.yaml").fleet


@pytest.mark.filterwarnings("ignore:.*are not used")
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-le"),
        ("Halle Süd, Aufbau 2\n\n" + CLEAN, "cp1252"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace("name,x,y,sigma", " Name , X (m), Y ,SIGMA"), "utf-8"),
        (CLEAN.replace("\n", "\n,,,\n\n"), "utf-8"),
        ('note,y,name,x,sigma\n"a, b",-2,alpha,1.5,0.25\n,0.125,bravo,1234.5\n', "utf-8"),
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, text, encoding):
    fleet = fleet_from(tmp_path, text, encoding)
    assert fleet.names == ("alpha", "bravo")
    assert_array_equal(fleet.positions, [[1.5, -2], [1234.5, 0.125]])
    assert_array_equal(fleet.sigmas, [0.25, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y\na,1,5,2,5\nb,0,0", ":2: has 5 cells"),
        ('name,x,y\na,0,0\nb,"1,234",0', ":3: .*thousands separator"),
        ("name;x;y\na;1,5;0\nb;1.234;0", ":3: .*thousands separator"),
        ("name;x;y\na;1;0\nb;1.234;0", ":3: .*thousands separator"),
        ("name;x;y\na;1,5;0\nb;2.5;0", ":3: .*thousands separator"),
        ("name,x,y\na,0,0\nb,1,1\n#N/A,2,2", ":4: .*not allowed in ROS"),
        ("name,x,y\na,0,0\nb,nan,0", ":3: x is 'nan'"),
        ("name,x,y\na,0,0\n\nb,1", ":4: y is empty"),
        ("name,x,y,z\na,0,0,1\nb,1,1,", ":3: z is empty"),
        ("name,x,y,sigma\na,0,0,1\nb,1,1,", ":2: sigma is 1"),
        ("name,x,y\na,0,0\na,1,1", ":3: .*duplicate"),
        ("name,x,y,yaw (deg)\na,0,0,90\nb,1,1,0", ":1: yaw is in 'deg'"),
        ("name,x,y,X\na,0,0,1\nb,1,1,0", ":1: the column 'x' appears twice"),
        ("Title\nname,x,why\na,0,0", ":2: no header row has the column 'y'"),
        ("name,x,y\n", ":1: has no rows"),
        ("PK\x03\x04\x00\x00" + "sheet" * 50, ": is not a text file"),
    ],
)
def test_a_doubtful_table_is_refused_on_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"robots.csv{message}"):
        fleet_from(tmp_path, text)


def test_a_misspelt_optional_column_is_named(tmp_path):
    with pytest.warns(UserWarning, match="'sigm' are not used"):
        fleet_from(tmp_path, CLEAN.replace("sigma", "sigm"))


def test_edge_lists_and_graphml_give_the_same_gains_as_a_list(tmp_path):
    rows = "".join(f"{sender};{receiver};{gain},0\n" for sender, receiver, gain in WORKED_EDGES)
    (tmp_path / "net.csv").write_text("Sender;Receiver;Gain\n" + rows)
    graph = nx.DiGraph(
        [(sender, receiver, {"gain": gain}) for sender, receiver, gain in WORKED_EDGES]
    )
    nx.write_graphml(graph, tmp_path / "net.graphml")
    for name in ("net.csv", "net.graphml"):
        arcs = load_scenario(worked_case(topology={"file": tmp_path / name})).edges
        assert_array_equal(arcs.dense(arcs.fixed_gains), WORKED_GAINS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<graphml>\n<graph>", ":2: not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><g/>', "entities"),
    ],
)
def test_broken_graphml_is_refused(tmp_path, text, words):
    (tmp_path / "net.graphml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_scenario(worked_case(topology={"file": tmp_path / "net.graphml"}))


def test_replaying_exported_gains_repeats_the_run_and_so_does_its_record(tmp_path):
    keys = {"robots": 5, "topology": {"kind": "ring"}, "rounds": 20}
    first = simulate(keys | {"channel": {"fading": "rician", "outage": 0.3}}, tmp_path / "first")
    export(first, tmp_path / "csv")
    replay = simulate(keys | {"channel": {"file": tmp_path / "csv/gains.csv"}}, tmp_path / "replay")
    (tmp_path / "csv/gains.csv").unlink()
    again = simulate(replay.folder / "scenario.yaml", tmp_path / "again")
    assert_array_equal(replay.states(), first.states())
    assert_array_equal(again.states(), first.states())


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0,a,d,-3", ":2: gain is -3"),
        ("0.5,a,d,1", ":2: round is 0.5"),
        ("0,d,a,1", "does not link"),
    ],
)
def test_a_bad_trace_is_refused(tmp_path, row, words):
    (tmp_path / "gains.csv").write_text(f"round,receiver,sender,gain\n{row}\n")
    with pytest.raises(InputError, match=words):
        load_scenario(worked_case(channel={"file": tmp_path / "gains.csv"}, rounds=1))
