"""PyVRP and OR-Tools on one vehicle with time windows. Row 0 is the depot. All in integers."""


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
    return _solved(clients, vehicle, 0 * times if costs is None else costs, times, seconds)


def pyvrp_prize_order(costs, prizes, longest, seconds):
    """Like `pyvrp_order`, for a tour of limited length on which every customer is optional."""
    import pyvrp

    scale = 10  # so that rounding the prizes to integers loses little
    clients = [
        pyvrp.Client(row, prize=round(scale * prizes[row]), required=False)
        for row in range(1, len(costs))
    ]
    vehicle = pyvrp.VehicleType(1, max_distance=scale * longest)
    return _solved(clients, vehicle, scale * costs, 0 * costs, seconds)


def _solved(clients, vehicle, costs, times, seconds):
    import warnings

    import pyvrp

    places = [pyvrp.Location(0, 0) for _ in costs]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [vehicle], [costs], [times])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns whenever feasibility is hard to find
        result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False)
    if not (result.is_feasible() and result.best.routes()):
        return None
    return [stop.idx + 1 for stop in result.best.routes()[0] if stop.is_client()]


def ortools_order(costs, times, ready, due, seconds):
    """Like `pyvrp_order`, by guided local search from a cheapest-insertion start."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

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
    return order if len(order) == len(costs) - 1 else None
