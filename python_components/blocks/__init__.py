"""Signal sources, arithmetic, linear dynamics, sensors and the profile process."""
