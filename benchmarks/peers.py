"""PyVRP and OR-Tools on tables of costs and times. Row 0 is the depot. All in integers."""


def pyvrp_order(costs, times, ready, due, seconds):
    """The customers' rows in visiting order, or None if no feasible tour was found.

    With no `costs` it shortens the tour's duration, waits included.
    """
    import pyvrp

    clients = [
        pyvrp.Client(row, tw_early=int(ready[row]), tw_late=int(due[row]))
        for row in range(1, len(times))
    ]
    vehicle = pyvrp.VehicleType(1, tw_late=int(due[0]), unit_duration_cost=int(costs is None))
    return _solved(clients, [vehicle], 0 * times if costs is None else costs, times, seconds)


def pyvrp_prize_order(costs, prizes, longest, seconds):
    """Like `pyvrp_order`, for a tour of limited length on which every customer is optional."""
    import pyvrp

    scale = 10  # so that rounding the prizes to integers loses little
    clients = [
        pyvrp.Client(row, prize=round(scale * prizes[row]), required=False)
        for row in range(1, len(costs))
    ]
    vehicle = pyvrp.VehicleType(1, max_distance=scale * longest)
    return _solved(clients, [vehicle], scale * costs, 0 * costs, seconds)


def _solved(*arguments):
    routes = _routes(*arguments)
    return routes and routes[0]


def _routes(clients, vehicles, costs, times, seconds):
    import warnings

    import pyvrp

    places = [pyvrp.Location(0, 0) for _ in costs]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], vehicles, [costs], [times])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns whenever feasibility is hard to find
        result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False)
    if not (result.is_feasible() and result.best.routes()):
        return None
    routes = sorted(result.best.routes(), key=lambda route: route.vehicle_type())
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in routes]


def ortools_order(costs, times, ready, due, seconds):
    """Like `pyvrp_order`, by guided local search from a cheapest-insertion start."""
    from ortools.constraint_solver import pywrapcp

    manager = pywrapcp.RoutingIndexManager(len(costs), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    model.AddDimension(
        model.RegisterTransitMatrix(times.tolist()), int(due[0]), int(due[0]), True, "t"
    )
    clock = model.GetDimensionOrDie("t")
    for row in range(1, len(costs)):
        clock.CumulVar(manager.NodeToIndex(row)).SetRange(int(ready[row]), int(due[row]))
        # Being free to drop a customer, at a high price, gives it a first tour to work from.
        model.AddDisjunction([manager.NodeToIndex(row)], 100 * int(due[0]))
    order = _guided_search(model, manager, seconds)
    return order if len(order) == len(costs) - 1 else None


def _guided_search(model, manager, seconds):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    )
    options.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(options)
    order, index = [], model.Start(0)
    while solution and not model.IsEnd(index := solution.Value(model.NextVar(index))):
        order.append(manager.IndexToNode(index))
    return order


def pyvrp_sorties(costs, longest, count, seconds):
    """Like `pyvrp_order`, with a vehicle of limited range for each battery and no windows."""
    import pyvrp

    clients = [pyvrp.Client(row) for row in range(1, len(costs))]
    vehicle = pyvrp.VehicleType(count, max_distance=longest)
    return _routes(clients, [vehicle], costs, 0 * costs, seconds)


def pyvrp_shifts(times, due, shifts, seconds):
    """Like `pyvrp_sorties`, with deadlines. Each vehicle works one shift, from and until."""
    import pyvrp

    clients = [pyvrp.Client(row, tw_late=int(due[row])) for row in range(1, len(times))]
    vehicles = [pyvrp.VehicleType(1, tw_early=int(a), tw_late=int(b)) for a, b in shifts]
    return _routes(clients, vehicles, times, times, seconds)


def ortools_sorties(costs, times, due, prizes, *, longest, count, seconds):
    """One vehicle, whose battery is filled again at copies of the depot. Users are optional.

    The times into the depot include the swap, and one copy after another costs nothing.
    """
    import numpy as np
    from ortools.constraint_solver import pywrapcp

    users, rows = len(costs) - 1, [*range(len(costs)), *[0] * (count - 1)]
    swaps = range(users + 1, len(rows))
    costs, times = (table[np.ix_(rows, rows)] for table in (costs, times))
    drawn = costs.copy()
    drawn[swaps] -= longest
    manager = pywrapcp.RoutingIndexManager(len(rows), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    model.AddDimension(model.RegisterTransitMatrix(drawn.tolist()), longest, longest, True, "e")
    model.AddDimension(model.RegisterTransitMatrix(times.tolist()), 0, int(due[0]), True, "t")
    battery, clock = model.GetDimensionOrDie("e"), model.GetDimensionOrDie("t")
    for row in range(1, users + 1):
        index = manager.NodeToIndex(row)
        model.AddDisjunction([index], int(prizes[row] * count * longest))
        battery.SlackVar(index).SetValue(0)
        # Else what is left in the old battery would pay for the first hop after a swap.
        battery.CumulVar(index).SetMin(min(int(costs[0, row]), longest))
        clock.CumulVar(index).SetMax(int(due[row]))
    sorties = [[]]
    for row in _guided_search(model, manager, seconds):
        if row in swaps:
            sorties.append([])
        else:
            sorties[-1].append(row)
    return [sortie for sortie in sorties if sortie]


def pyvrp_fleet(costs, depots, count, seconds, *, longest=None, due=None):
    """Each route with its depot. The first rows are depots, with `count` vehicles at each.

    With `due`, the costs are times too, and a customer may be left out at a high price.
    """
    import warnings

    import pyvrp

    prize = 0 if due is None else 10 * int(costs.max())
    clients = [
        pyvrp.Client(row, prize=prize, required=not prize, **{"tw_late": due[row]} if prize else {})
        for row in range(depots, len(costs))
    ]
    limit = {"max_distance": longest} if longest else {}
    vehicles = [
        pyvrp.VehicleType(count, start_depot=n, end_depot=n, **limit) for n in range(depots)
    ]
    places, homes = [pyvrp.Location(0, 0) for _ in costs], list(map(pyvrp.Depot, range(depots)))
    data = pyvrp.ProblemData(places, clients, homes, vehicles, [costs], [costs * bool(prize)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False)
    assert result.is_feasible()
    return [
        (route.vehicle_type(), [stop.idx + depots for stop in route if stop.is_client()])
        for route in result.best.routes()
    ]
