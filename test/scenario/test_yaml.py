import pytest

from consensus_ros import InputError, load_scenario
from consensus_ros.scenario.overrides import expand_shortcuts, parse_axes, parse_overrides
from support import refusal


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "s.yaml"

    return save


def test_exponents_are_numbers(saved):
    scenario = load_scenario(saved("robots: 3\ntolerance: 1e-6\nrounds: 1e3"))
    assert scenario.tolerance == 1e-6 and repr(scenario.rounds) == "1000"


def test_words_that_yaml_1_1_takes_for_booleans_are_names(saved):
    robots = "".join(f"- {{name: {name}, position: [0]}}\n" for name in ("no", "on", "y"))
    assert load_scenario(saved(f"robots:\n{robots}")).names == ("no", "on", "y")


def test_anchors_and_merges_work(saved):
    text = "robots:\n- &first {name: a, position: [1], sigma: 0.2}\n- {<<: *first, name: b}"
    assert load_scenario(saved(text)).fleet.sigmas.tolist() == [0.2, 0.2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_windows_encodings_and_line_ends_are_read(saved, encoding):
    assert load_scenario(saved("# Büro\r\nrobots: 3\r\nseed: 7\r\n", encoding)).seed == 7


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("seed: 010", "leading zeros"),
        ("seed: 0x10", "whole number"),
        ("seed: true", "whole number"),
        ("rounds: 1:30", "whole number"),
        ("rounds: 2.5", "whole number"),
        ("seed: 2024-01-01", "whole number"),
        ("tolerance: 0,5", "commas"),
        ("tolerance: '1e-6'", "no quotes"),
        ("tolerance: 1e999", "finite"),
        ("tolerance:", "has no value"),
        ("channel: {time_varying: no}", "true or false"),
        ("protocol: {sigma:0.5}", "colon"),
        ("robots: 4", "also on line 1"),
        ("--- {seed: 1}", "second document"),
        ("seed: !!python/object/apply:os.getpid []", "remove the tag"),
        ("seed: &loop [*loop]", "no finished anchor"),
        ("\tseed: 1", "is a tab"),
        ("seed: " + "[" * 20 + "]" * 20, "nested more than"),
        pytest.param("seed: " + "[" * 200_000, "nest", id="deep"),
    ],
)
def test_yaml_surprises_are_refused_on_their_line(saved, line, words):
    message = refusal(saved(f"robots: 3\n{line}"))
    assert "s.yaml:2: " in message and words in message


def test_expanding_aliases_and_huge_files_are_refused(saved):
    levels = [f"k{i}: &k{i} [{', '.join([f'*k{i - 1}'] * 9)}]" for i in range(1, 10)]
    assert "more than 500,000 values" in refusal(saved("\n".join(["k0: &k0 x", *levels])))
    assert "larger than the limit" in refusal(saved("robots: 3\n" + "#" * 5_000_000))


@pytest.mark.parametrize("text", ["", "# nothing", "- 1", "robots"])
def test_a_file_without_keys_is_refused(saved, text):
    assert "holds no scenario" in refusal(saved(text))


def test_overrides_set_and_remove_keys():
    changes = [
        "robots[1].sigma=2e-1",
        "robots.0.name=no",
        "timing.round_timeout=3",
        "tolerance=null",
    ]
    scenario = load_scenario("ring", parse_overrides(changes))
    assert (scenario.fleet.sigmas[1], scenario.names[0]) == (0.2, "no")
    assert (scenario.timing.round_timeout, scenario.tolerance) == (3, None)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["seed"], "lacks a key or a value"),
        (["seed=010"], "leading zeros"),
        (["seed=1 #2"], "drop what follows"),
        (["seed=1", "seed=2"], "given twice"),
        (["tolerence=null"], "did you mean 'tolerance'"),
        (["robots[9].sigma=0.1"], "has no entry"),
        (["seed.x=1"], "has no entry"),
    ],
)
def test_overrides_follow_the_rules_of_files(changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario("ring", parse_overrides(changes))


def test_an_override_inside_a_replaced_section_is_not_lost():
    scenario = load_scenario("ring", {"topology.degree": 4, "topology": {"kind": "random"}})
    assert (scenario.topology.kind, scenario.topology.degree) == ("random", 4)


def test_launch_arguments_and_axes_become_overrides():
    given = {"topology": "star", "robots": "my robots.csv", "sigma": "1e-1", "seed": ""}
    assert parse_overrides(expand_shortcuts(given)) == {
        "topology": {"kind": "star"},
        "robots": {"file": "my robots.csv"},
        "protocol.sigma": 0.1,
    }
    assert parse_axes(["a=0.1,x,[1,2]"]) == {"a": [0.1, "x", [1, 2]]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("robots: 3\nprotocol:\n\tsigma: 0.3", ":3: .*column 1 is a tab"),
        ("robots: 3\nprotocol:\n\u00a0\u00a0sigma: 0.3", ":3: .*column 1 is a non-breaking space"),
        ("robots:\u00a03", ":1: .*column 8 is a non-breaking space"),
        ("robots: 3\u00a0\nseed: 1", ":1: .*column 10 is a non-breaking space"),
    ],
)
def test_a_blank_that_only_looks_like_a_space_is_named(tmp_path, text, words):
    (tmp_path / "s.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "s.yaml")
    (tmp_path / "s.yaml").write_text("robots: 3  # within:\u00a03\u00a0m", "utf-8")
    assert len(load_scenario(tmp_path / "s.yaml").names) == 3
