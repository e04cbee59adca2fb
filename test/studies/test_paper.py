import pytest

from consensus_ros.studies.airtime import compare_airtime
from support import read_csv


@pytest.mark.slow
def test_paper_draws_five_figures_and_reports_the_one_claim_that_fails(cli, tmp_path):
    status, out, _ = cli("paper", "--out", tmp_path)
    claims = read_csv(tmp_path / "claims.csv")
    assert status == 0 and len(list(tmp_path.glob("*.png"))) == 5 and len(claims) == 13
    assert [c["text"][:30] for c in claims if c["holds"] == "False"] == [
        "A larger σ is faster in genera"
    ]
    assert all(float(c["low"]) <= float(c["estimate"]) <= float(c["high"]) for c in claims)
    assert out.count("DOES NOT HOLD") == 1


def test_superposition_wins_in_dense_swarms_and_loses_in_tiny_or_half_duplex_ones(tmp_path):
    rows = {(r["density"], r["robots"]): r for r in compare_airtime(tmp_path, (3, 12), trials=5)}
    assert rows["complete", 12]["tdma"] == 12 * 2
    assert rows["dense", 12]["superposition"] < rows["dense", 12]["tdma"] / 3
    assert rows["complete", 3]["superposition"] > rows["complete", 3]["tdma"]
    assert rows["ring", 12]["half_duplex"] > rows["ring", 12]["tdma"]
    assert len(read_csv(tmp_path / "airtime.csv")) == 8 and (tmp_path / "airtime.png").exists()
