"""Short ways to write a model or a flow sheet in a test, and to get its values."""

from itertools import pairwise

from wetend.fmus.pulp import StockModel
from wetend.modeling import Model, connect, dynamics


def model_with(equations, initial=lambda m: (), base=Model, **attributes):
    return type("Trial", (base,), {**attributes, "equations": equations, "initial_equations": initial})()


def line(*parts):
    """Connections through two-ports. The first and the last part may be ports or boundaries."""
    for upstream, downstream in pairwise(parts):
        yield connect(_end(upstream, "outlet"), _end(downstream, "inlet"))


def _end(part, side):
    return getattr(part, side, None) or getattr(part, "port", part)


def sheet(equations, initial=lambda m: (), **attributes):
    return model_with(equations, initial, StockModel, **attributes)


def series(**parts):
    """A flow sheet of the parts, joined in the order given."""
    return sheet(lambda m: line(*(getattr(m, name) for name in parts)), **parts)


def at_start(model, *names):
    ode = dynamics(model, names)
    values = ode.output_values(0, ode.initial_state())
    return values[0] if len(values) == 1 else values


def simulated(model, stop, *, changes=(), record, tolerance=1e-8, **settings):
    """The result of running the model alone as an FMU. Columns lose the participant's name."""
    from wetend.master import System

    system = System()
    system.add("m", model)
    for at, values in changes:
        system.change(at, {f"m.{name}": value for name, value in values.items()})
    result = system.simulate(
        stop=stop, tolerance=tolerance, record=[f"m.{name}" for name in record], **settings
    )
    result.frame.columns = [column.removeprefix("m.") for column in result.frame.columns]
    return result
