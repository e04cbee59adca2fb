import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from consensus_ros import InputError, export, load_scenario, simulate, verify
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
        ("name,x,y,yaw (gon)\na,0,0,90\nb,1,1,0", ":1: yaw is in 'gon'"),
        ("x (m),y\nmm,m\n0,0\n1,1", ":2: x is in 'mm'"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", ":4: 'Total' is a row of sums"),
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


@pytest.mark.filterwarnings("ignore:.*(not used|different units)")
@pytest.mark.parametrize(
    ("text", "names", "positions"),
    [
        ("x,y\n0,1\n2,3", ("robot0", "robot1"), [[0, 1], [2, 3]]),
        ("id,x,y\n1,0,1\n2,2,3", ("robot1", "robot2"), [[0, 1], [2, 3]]),
        ('"","x","y"\n"a",0,1\n"b",2,3', ("a", "b"), [[0, 1], [2, 3]]),
        ("Id,Label,x,y\n0,a,0,1\n1,b,2,3", ("a", "b"), [[0, 1], [2, 3]]),
        ('"x","y","z"\n"1",0,1,\n"2",2,3,', ("robot1", "robot2"), [[0, 1], [2, 3]]),
        ("name,x,y,heading\na,0,1,N\nb,2,3,S", ("a", "b"), [[0, 1], [2, 3]]),
        ("name,x,y\n,-,-\na,0,1\nb,2,3", ("a", "b"), [[0, 1], [2, 3]]),
        ("name,x\na,0\nb,2", ("a", "b"), [[0], [2]]),
        ("name,x,y\n-,[mm],m\na,0,1\nb,2000,3", ("a", "b"), [[0, 1], [2, 3]]),
        ("name,x_cm,y_cm\na,0,100\nb,200,300", ("a", "b"), [[0, 1], [2, 3]]),
        ('name,x,y\na,"1,250.25",1\nb,"2,000",3', ("a", "b"), [[1250.25, 1], [2000, 3]]),
        ("name;x;y\na;1.250,25;1\nb;2,125;3", ("a", "b"), [[1250.25, 1], [2.125, 3]]),
        ("name,x,y\na,0,1\ntotal,2,3", ("a", "total"), [[0, 1], [2, 3]]),
    ],
)
def test_tables_of_other_programs_are_read(tmp_path, text, names, positions):
    fleet = fleet_from(tmp_path, text)
    assert fleet.names == names
    assert_array_equal(fleet.positions, positions)


def test_headings_offsets_and_a_flat_z_reach_the_run_and_its_record(tmp_path):
    table = tmp_path / "robots.csv"
    table.write_text("name,x,y,z,theta (deg),offset_x,offset_y\na,0,0,0,450,0,1\nb,2,1,0,0,0,-1")
    keys = {"robots": {"file": table}, "motion": {"model": "unicycle"}, "rounds": 2}
    fleet = load_scenario(simulate(keys).read_scenario()).fleet
    assert fleet.positions.shape == (2, 2) and fleet.yaws[0] == pytest.approx(2.5 * np.pi)
    assert_array_equal(fleet.offsets, [[0, 1], [0, -1]])
    with pytest.warns(UserWarning, match="give way to 'line'"):
        assert load_scenario(keys | {"formation": {"shape": "line"}}).fleet.offsets is None


def test_degrees_without_a_unit_are_refused_where_they_matter_but_a_record_opens(tmp_path):
    with pytest.warns(UserWarning, match=":3: yaw is 180"):
        fleet_from(tmp_path, "name,x,y,yaw\na,0,0,90\nb,2,1,180")
    with pytest.raises(InputError, match=r"'yaw \(deg\)'"):
        load_scenario(tmp_path / "s.yaml", {"motion.model": "unicycle"})
    (tmp_path / "robots.csv").write_text("name,x,y,yaw (rad)\na,0,0,90\nb,2,1,180")
    record = simulate(load_scenario(tmp_path / "s.yaml", {"motion.model": "unicycle", "rounds": 2}))
    saved = record.folder / "robots.csv"
    saved.write_text(saved.read_text().replace("yaw (rad)", "yaw"))
    assert verify(record).ok


def test_a_trace_takes_memory_by_its_rows_and_not_by_its_last_round(tmp_path):
    rows = "0,a,b,1\n0,b,a,2\n900000000000,a,b,3\n"
    (tmp_path / "gains.csv").write_text("round,receiver,sender,gain\n" + rows)
    keys = {"robots": {"names": ["a", "b"]}, "channel": {"file": tmp_path / "gains.csv"}}
    first, second = simulate(keys | {"rounds": 2}).gains()
    assert first.tolist() == [[0, 1], [2, 0]] and not second.any()


def test_a_long_trace_is_read_in_parts_and_its_errors_keep_their_lines(tmp_path):
    rows = [f"{k},{ends},{k}.5" for k in range(15_000) for ends in ("a,b", "b,a")]
    path = tmp_path / "gains.csv"
    keys = {"robots": {"names": ["a", "b"]}, "channel": {"file": path}}
    path.write_text("\n".join(["round,receiver,sender,gain", *reversed(rows)]))
    assert [gains[0, 1] for gains in simulate(keys | {"rounds": 3}).gains()] == [0.5, 1.5, 2.5]
    path.write_text("\n".join(["round,receiver,sender,gain", *rows, "7,a,b,1"]))
    with pytest.raises(InputError, match=":30002: this link is twice in round 7"):
        load_scenario(keys)


def test_a_trace_that_lacks_links_is_blamed_and_not_the_topology(tmp_path):
    (tmp_path / "gains.csv").write_text("round,receiver,sender,gain\n0,alpha,bravo,1\n")
    with pytest.raises(InputError, match=r"by the gains in channel\.file, nobody hears 'alpha'"):
        load_scenario("ring", {"channel": {"file": tmp_path / "gains.csv"}})
