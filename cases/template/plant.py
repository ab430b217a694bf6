"""The plant: equations, in any order. It is compiled to an FMU when the case first runs."""

from wetend.modeling import Input, Model, Output, Parameter, der


class HeatedTank(Model):
    """A stirred tank of water with a heater, which loses heat to its surroundings."""

    capacity = Parameter(42_000.0, "J/K", "Heat capacity of the tank and its water", minimum=1.0)
    loss = Parameter(70.0, "W/K", "Heat lost for each degree above the surroundings", minimum=0.0)
    power = Input(0.0, "W", "Heater power", nominal=1000.0)
    ambient = Input(293.15, "K", "Temperature of the surroundings")
    temperature = Output(293.15, "K", "Temperature of the water")

    def equations(self):
        heat_lost = self.loss * (self.temperature - self.ambient)
        yield self.capacity * der(self.temperature) == self.power - heat_lost
