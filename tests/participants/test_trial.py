import pytest
from support.suppliers import lag, ramp
from wetend.participants import try_fmu


def faults_of(path, **options):
    return {finding.question: finding for finding in try_fmu(path, **options) if not finding.sound}


def test_a_sound_fmu_passes_every_question(write, temporary):
    findings = try_fmu(write(ramp("clocks")))
    assert [finding.answer[:3] for finding in findings] == ["Yes"] * 6
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    ("fault", "question", "words"),
    [
        ("shared", "Can it run twice in one process?", "changes the first one's results"),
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
