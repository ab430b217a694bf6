"""Each law is tried in Durand's valve, which is a mass on a spring and so has closed forms."""

import numpy as np
import pytest
from wetend.foundation import InputError
from wetend.master import System
from wetend.modeling import dynamics
from wetend.python_components import (
    CoulombFriction,
    KarnoppFriction,
    LuGreFriction,
    SpringDiaphragmValve,
    StaticFriction,
    StribeckFriction,
    Table,
)

COULOMB, STATIC, VISCOUS, STRIBECK_VELOCITY = 1423.0, 1707.7, 612.9, 2.54e-4
SPRING, STROKE = 52538.0, 0.1016
BREAKAWAY = {
    CoulombFriction: COULOMB,
    StaticFriction: STATIC,
    KarnoppFriction: STATIC,
    StribeckFriction: STATIC,
}


def pushed(law, times, forces, tolerance=1e-6):
    """The stem's travel, velocity and friction under a force, counted from the spring's at the start."""
    valve = SpringDiaphragmValve(friction=law, diaphragm_area=1.0, pressure_span=1e4, vented_at=1.0)
    commands = 1 - (SPRING * STROKE / 2 + np.asarray(forces, dtype=float)) / 1e4
    system = System()
    system.add("force", Table(times=[float(time) for time in times], values=commands.tolist()))
    system.add("valve", valve)
    system.connect("force.output", "valve.command")
    record = ["valve.position", "valve.velocity", "valve.friction.force"]
    result = system.simulate(stop=times[-1], tolerance=tolerance, record=record)
    assert not result.warnings
    return result[record[0]] - STROKE / 2, result[record[1]], result[record[2]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("law", "breakaway"), BREAKAWAY.items())
def test_the_stem_is_exactly_still_up_to_the_breakaway_force(law, breakaway, sign):
    travel, _, friction = pushed(law(), [0, 1, 100], sign * np.array([0, 0.999, 0.999]) * breakaway)
    assert np.abs(travel).max() < 1e-12
    assert friction[-1] == pytest.approx(sign * 0.999 * breakaway)
    travel, _, _ = pushed(law(), [0, 1, 2], sign * np.array([0, 1.001, 1.001]) * breakaway)
    assert sign * travel[-1] > 1e-5


@pytest.mark.parametrize("law", BREAKAWAY)
def test_with_no_damping_a_slip_is_half_a_swing_about_the_coulomb_force(law):
    travel, velocity, _ = pushed(law(viscous=0.0), [0, 1, 1, 2], [0, 0, 2000, 2000])
    assert travel[-1] == pytest.approx(2 * (2000 - COULOMB) / SPRING, rel=1e-3)
    assert velocity[-1] == 0


def test_stribeck_friction_falls_along_its_curve():
    _, velocity, friction = pushed(StribeckFriction(stribeck_velocity=0.02), [0, 1, 1, 2], [0, 0, 1750, 1750])
    sliding = velocity > 1e-6
    fall = np.exp(-((velocity[sliding] / 0.02) ** 2))
    assert fall.min() < 0.01
    assert friction[sliding] == pytest.approx(
        COULOMB + (STATIC - COULOMB) * fall + VISCOUS * velocity[sliding], rel=1e-6
    )


def test_karnopp_friction_keeps_the_static_force_throughout_its_band():
    _, velocity, friction = pushed(KarnoppFriction(stick_velocity=0.01), [0, 1, 1, 2], [0, 0, 1800, 1800])
    rising = np.arange(len(velocity)) <= velocity.argmax()
    inside, outside = rising & (velocity > 1e-6) & (velocity < 0.0099), rising & (velocity > 0.0101)
    assert min(inside.sum(), outside.sum()) >= 2
    assert friction[inside] == pytest.approx(STATIC)
    assert friction[outside] == pytest.approx(COULOMB + VISCOUS * velocity[outside])


@pytest.mark.parametrize("viscous", [0.0, VISCOUS])
@pytest.mark.parametrize("law", BREAKAWAY)
def test_the_static_laws_never_add_energy(law, viscous):
    random = np.random.default_rng(0)
    times = np.cumsum(np.append(0, random.choice([0, 0.003, 0.1], 40)))
    _, velocity, friction = pushed(law(viscous=viscous), times, random.uniform(-2600, 2600, 41), 1e-5)
    assert velocity.min() < -0.1 < 0.1 < velocity.max()
    assert (friction * velocity).min() >= -1e-6


def test_lugre_bristles_bend_before_they_slide():
    travel, _, _ = pushed(LuGreFriction(), [0, 100], [0, STATIC / 2], 1e-7)
    # Loaded slowly, the law is Dahl's: the force nears the static one exponentially with distance.
    assert travel[-1] == pytest.approx(STATIC / 1e8 * np.log(2), rel=2e-3)


def test_lugre_breaks_away_near_the_static_force_under_a_slow_load():
    travel, _, friction = pushed(LuGreFriction(), [0, 1000], [0, 1.01 * STATIC])
    assert friction.max() == pytest.approx(STATIC, rel=0.01)
    assert travel[-1] > 0.9 * (STATIC - COULOMB) / SPRING


def lugre_at(deflection, velocity, **values):
    law = dynamics(LuGreFriction(**values), ["force"])
    inputs = {"velocity": velocity}
    return law.derivatives(0, [deflection], inputs)[0], law.output_values(0, [deflection], inputs)[0]


@pytest.mark.parametrize("velocity", [1e-5, 2e-4, -1e-3])
def test_lugre_slides_steadily_on_the_stribeck_curve(velocity):
    level = np.sign(velocity) * (
        COULOMB + (STATIC - COULOMB) * np.exp(-((velocity / STRIBECK_VELOCITY) ** 2))
    )
    assert lugre_at(level / 1e8, velocity) == pytest.approx((0, level + VISCOUS * velocity), abs=1e-12)


@pytest.mark.parametrize(
    ("viscous", "passive"), [(VISCOUS, False), (9000 * (STATIC - COULOMB) / COULOMB, True)]
)
def test_lugre_is_passive_only_with_enough_viscous_friction(viscous, passive):
    bending, force = lugre_at(STATIC / 1e8, 10.0, viscous=viscous)
    dissipated = force * 10.0 - STATIC * bending
    assert (dissipated >= 0) == passive


@pytest.mark.parametrize(
    ("law", "values", "message"),
    [
        *(
            (law, {"static": 1000.0}, rf"{law.__name__}.static \(1000 N\) is below {law.__name__}.coulomb")
            for law in (StaticFriction, KarnoppFriction, StribeckFriction, LuGreFriction)
        ),
        (CoulombFriction, {"coulomb": -1.0}, "CoulombFriction.coulomb must be at least 0"),
        (StaticFriction, {"viscous": -1.0}, "StaticFriction.viscous must be at least 0"),
        (KarnoppFriction, {"stick_velocity": 0.0}, "KarnoppFriction.stick_velocity"),
        (StribeckFriction, {"stribeck_velocity": 0.0}, "StribeckFriction.stribeck_velocity"),
        (LuGreFriction, {"bristle_stiffness": -1.0}, "LuGreFriction.bristle_stiffness"),
        (LuGreFriction, {"coulomb": 0.0}, "LuGreFriction.coulomb"),
    ],
)
def test_bad_parameters_are_refused_by_name(law, values, message):
    with pytest.raises(InputError, match=message):
        law(**values)
