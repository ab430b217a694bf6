"""Seeded systems give the same rows, metrics and verdicts after a trip through SSP and back to a case."""

from random import Random

import pytest
from support.suppliers import lag
from wetend.cases import Case, convert_ssp, load_case, write_ssp

NAMES = ["a", "tank 2", "x.y", "låda", "<&>", "der(x)"]


def random_case(random, fmus):
    names = random.sample(NAMES, random.randint(2, 5))
    fed, (free, *others) = {}, names
    for name in others:
        link = {"from": f"{random.choice(names)}.y", "gain": random.uniform(-1, 1), "offset": random.random()}
        fed[f"{name}.u"] = random.choice([link, link["from"], link | {"convert_units": False}])
    pace = random.choice([{"step": 0.25}, {"tolerance": 1e-4}, {"step": 0.1, "inputs": "hold"}])
    return {
        "simulation": pace
        | {"start": random.choice([0, 0.5]), "stop": random.uniform(3, 4)}
        | random.choice([{}, {"scheme": "jacobi"}, {"output_interval": 0.3}, {"record": [f"{free}.y"]}]),
        "components": {
            name: {
                "fmu": str(random.choice(fmus)),
                "parameters": {"T": random.uniform(0.5, 3), "y0": random.uniform(-1, 1)},
            }
            for name in names
        },
        "connections": fed,
        "changes": [
            {"at": 1, "set": {f"{free}.u": f"{random.random()} cm"}},
            {"at": 2, "over": 1, "steps": 2, "set": {f"{random.choice(names)}.T": random.uniform(1, 2)}},
        ],
        "metrics": {"level": {"kind": "mean", "signal": f"{names[-1]}.y", "window": [1, 3]}},
        "checks": {"positive": {"metric": "level", "min": 0}},
    }


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 40), marks=pytest.mark.slow)])
def test_a_case_survives_the_round_trip(tmp_path, seeds):
    in_metres = lag().edited('name="mm"', 'name="m"').edited('unit="mm"', 'unit="m"').edited('"0.001"', '"1"')
    fmus = [lag().write(tmp_path / "millimetres.fmu"), in_metres.write(tmp_path / "metres.fmu")]
    for seed in seeds:
        case = Case.from_table(random_case(Random(seed), fmus))
        package = write_ssp(case, tmp_path / f"{seed}.ssp")
        before, after = case.run(), load_case(convert_ssp(package, tmp_path / f"{seed}.toml")).run()
        assert before.result.frame.equals(after.result.frame), seed
        assert (before.metrics, before.checks) == (after.metrics, after.checks), seed
