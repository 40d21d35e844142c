import pytest

from adapters.errors import InputError
from benchmarks.detection_accuracy import run_offline
from monitor.records import Cause, Stoppage
from simulators.scenario import Scenario, load_scenario
from simulators.scoring import Score, score_stoppages
from simulators.truth import Calibration, TrueStoppage, Truth, load_truth


def happened(start, cause, **keys):
    return TrueStoppage("a", start, start + 300, cause, "", **keys)


def found(start, cause, face="a"):
    return Stoppage(face, start, start + 300, Cause(cause))


def truth(*stoppages, calibrations=()):
    return Truth(0, 10_000, 0, ["a", "b"], list(stoppages), list(calibrations))


def test_each_kind_of_mistake_costs_its_own_share():
    causes = ["crew", "protection", "protection", "crew", "crew", "other", "other"]
    run = truth(*(happened(1000 * n, cause) for n, cause in enumerate(causes)))
    seen = [
        found(2, "crew"),
        found(999, "protection"),
        found(2000, "crew"),
        found(3000, "other"),
        found(4000, "crew", face="b"),
        found(5000, "crew"),
        found(6000, "other"),
        found(7000, "crew"),
    ]
    score = score_stoppages(run, seen)
    assert (score.precision, score.recall, score.right_causes) == (3 / 6, 3 / 5, 2 / 5)
    assert score.start_errors_s == score.end_errors_s == [2, -1, 0]
    assert len(score.mistakes) == 6


def test_a_stoppage_found_twice_is_credited_once():
    score = score_stoppages(truth(happened(100, "crew")), [found(70, "crew"), found(101, "crew")])
    assert (score.precision, score.start_errors_s) == (0.5, [1])


def test_the_tolerance_reaches_from_the_trip_to_the_halt():
    run = truth(happened(1000, "protection", ran_on_s=200))
    starts = 939, 940, 1260, 1261
    assert [score_stoppages(run, [found(s, "protection")]).recall for s in starts] == [0, 1, 1, 0]


def test_what_lies_outside_the_run_is_not_judged():
    score = score_stoppages(truth(happened(9990, "crew")), [found(-500, "crew")])
    assert (score.precision, score.recall, score.right_causes) == (None, None, None)


def test_a_calibration_taken_for_gassing_is_counted():
    run = truth(
        happened(900, "other"), calibrations=[Calibration("a", "c", 1000, 1100, "gas_test")]
    )
    assert score_stoppages(run, [found(900, "crew"), found(5000, "crew")]).calibrations_as_gas == 1


def test_the_truth_file_reads_back(tmp_path):
    run = truth(
        happened(5, "crew", ventilation_s=20), TrueStoppage("b", 9, None, "other", "routine")
    )
    run.save(tmp_path / "truth.json")
    assert '"start": "1970-01-01T00:00:05+00:00"' in (tmp_path / "truth.json").read_text()
    assert load_truth(tmp_path / "truth.json") == run


@pytest.mark.parametrize(
    ("text", "message"),
    [("[]", "the top level"), ('{"start": 1}', "end: Field required"), ("{", "line 1")],
)
def test_a_wrong_truth_file_is_named(tmp_path, text, message):
    (tmp_path / "truth.json").write_text(text)
    with pytest.raises(InputError, match=f"truth.json: not a truth file: .*{message}"):
        load_truth(tmp_path / "truth.json")


def test_a_stoppage_of_no_listed_face_is_not_dropped_in_silence(tmp_path):
    run = truth(happened(5, "crew"))
    run.faces = ["b"]
    run.save(tmp_path / "truth.json")
    with pytest.raises(InputError, match="face 'a' is not among the faces"):
        load_truth(tmp_path / "truth.json")


def test_the_monitor_finds_the_gas_stoppages_and_no_calibration():
    """A small run of the accuracy benchmark."""
    gassy = Scenario.model_validate({"seam": {"pockets_per_h": 4}})
    runs = run_offline(gassy, days=1, seed=1), run_offline(load_scenario("gas-test"), 0.5, seed=1)
    score = Score([pair for run in runs for pair in run[1].pairs])
    assert score.true_gas > 40
    assert any(pair.during_calibration for pair in score.pairs)
    assert score.mistakes == []
