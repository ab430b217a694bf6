import math

import pytest
from scipy.optimize import brentq
from wetend.cases import load_case
from wetend.fmus import HornbostelHeadbox, OverflowHeadbox
from wetend.foundation.errors import InputError
from wetend.modeling import dynamics

CUSHION = 10**2 / (2 * 9.81) - 0.5


def speed(head):
    return math.sqrt(2 * 9.81 * head)


def air_flux(cushion):
    """Isentropic, unchoked flow through unit area."""
    density = 1.293 * (1 + cushion * 9810 / 103005) ** (1 / 1.4)
    return 1.293 * math.sqrt(7 * ((103005 + cushion * 9810) / density - 103005 / 1.293))


@pytest.fixture(scope="module")
def settled():
    return load_case("headbox-types").run().result.frame.iloc[-1]


@pytest.mark.parametrize("kind", [HornbostelHeadbox, OverflowHeadbox])
@pytest.mark.parametrize("jet_speed", [5.0, 15.0])
def test_it_starts_at_rest(kind, jet_speed):
    ode = dynamics(kind(nominal_jet_speed=jet_speed), ["jet_speed"])
    assert ode.derivatives(0, ode.initial_state()) == pytest.approx([0, 0], abs=1e-9)
    assert ode.output_values(0, ode.initial_state()) == pytest.approx([jet_speed])


def test_an_overflow_settles_where_slice_and_weir_share_the_flow(settled):
    level = brentq(lambda h: 0.09 * speed(h + CUSHION) + 0.1 * ((h - 0.45) / 0.05) ** 1.5 - 1.02, 0.5, 0.6)
    assert settled["overflow.level"] - 0.5 == pytest.approx(level - 0.5, rel=1e-3)


def test_a_hornbostel_hole_settles_where_air_and_stock_both_balance(settled):
    half_hole = 0.245 / air_flux(CUSHION)
    slice_area = (1 - half_hole * speed(CUSHION)) / 10

    def level(cushion):
        return 0.525 - 0.025 * air_flux(CUSHION) / air_flux(cushion)

    def outflow(cushion):
        covered = 2 * half_hole - 0.245 / air_flux(cushion)
        return slice_area * speed(level(cushion) + cushion) + covered * speed(cushion)

    cushion = brentq(lambda head: outflow(head) - 1.02, CUSHION, 6)
    assert settled["hornbostel.level"] - 0.5 == pytest.approx(level(cushion) - 0.5, rel=1e-2)
    assert settled["hornbostel.jet_speed"] == pytest.approx(speed(level(cushion) + cushion), rel=1e-5)


def test_an_overflow_cannot_take_all_the_stock():
    with pytest.raises(InputError, match="must be below nominal_stock_flow"):
        OverflowHeadbox(nominal_overflow=1.0)
