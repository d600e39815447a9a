"""`fly` makes a flight: on a test autopilot, or on a real simulator if one is named."""

import pytest
from support.flights import SteppedFlight
from support.simulators import Simulator


@pytest.fixture
def fly(request, tmp_path):
    flights = []

    def make(kind, *, ready=True, **options):
        """Options in capitals are the autopilot's. With `ready`, it could take off at once."""
        parameters = {name: options.pop(name) for name in list(options) if name.isupper()}
        if issubclass(kind, Simulator):
            from support.real_flight import RealFlight

            simulator = kind(tmp_path, **parameters)
            request.addfinalizer(simulator.close)
            flight = RealFlight(simulator.boot(ready), request.getfixturevalue("ros"), **options)
        else:
            flight = SteppedFlight(kind(ready=ready, **parameters), **options)
        flights.append(flight)
        flight.until(lambda: flight.plans)
        return flight

    yield make
    for flight in flights:
        flight.close()
