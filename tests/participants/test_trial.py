import pytest
from support.suppliers import lag, ramp
from wetend.participants import try_fmu


def faults_of(path, **options):
    return {finding.question: finding for finding in try_fmu(path, **options) if not finding.sound}


def test_a_sound_fmu_passes_every_question(write, temporary):
    findings = try_fmu(write(ramp("clocks")))
    assert [finding.answer[:3] for finding in findings] == ["Yes"] * 7
    assert not list(temporary.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "flags", "words"),
    [("counting", [], "each call changes"), ("none", ["-DEULER=1"], "shorter steps")],
)
def test_a_solver_with_one_step_is_told_from_an_inaccurate_one(write, fault, flags, words):
    assert words in try_fmu(write(lag(fault, flags)))[2].answer


@pytest.mark.parametrize(
    ("fault", "question", "words"),
    [
        ("shared", "Can it run twice in one process?", "changes the first one's results"),
        ("flat", "Does it follow its inputs within a step?", "No, although it declares so"),
        ("abort ExitInitializationMode", "Does it initialise?", "in fmi2ExitInitializationMode"),
        ("discard DoStep 0.5", "Does it step?", "refused a step of 0.1 s at t = 0.5 s"),
        pytest.param(
            "crash FreeInstance", "Does it close cleanly?", "in fmi2FreeInstance", marks=pytest.mark.slow
        ),
        pytest.param(
            "hang SetFMUstate", "Does it replay after rollback?", "time limit of 10 s", marks=pytest.mark.slow
        ),
    ],
)
def test_each_fault_fails_its_own_question(write, fault, question, words):
    faults = faults_of(write(lag(fault)), time_limit=10 if "hang" in fault else 60)
    assert list(faults) == [question]
    assert words in faults[question].answer
