"""The names of the methods, and how many users each can take."""

from uav_planner.model.errors import InputError

MAX_USERS = {"optimal": 1000, "dp": 20, "exhaustive": 11, "heuristic": 1000, "tsp": 20}
ALGORITHMS = tuple(MAX_USERS)
SPEED_SOLVERS = ("exact", "cvxpy")


def check_options(algorithm: str, speed_solver: str) -> None:
    for name, value, known in (
        ("algorithm", algorithm, ALGORITHMS),
        ("speed_solver", speed_solver, SPEED_SOLVERS),
    ):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")


def check_batteries(algorithm: str, batteries: int) -> None:
    if batteries > 1 and algorithm != "optimal":
        raise InputError(f"{algorithm} plans for one battery; for {batteries}, use optimal")


def check_rounds(algorithm: str, has_rounds: bool) -> None:
    if has_rounds and algorithm != "optimal":
        raise InputError(f"{algorithm} plans one sortie; for repeated visits, use optimal")


def check_fleet(algorithm: str, is_fleet: bool) -> None:
    if is_fleet and algorithm != "optimal":
        raise InputError(f"{algorithm} plans for one aircraft; for a fleet, use optimal")


def check_size(algorithm: str, users: int) -> None:
    if users > MAX_USERS[algorithm]:
        raise InputError(f"{algorithm} takes at most {MAX_USERS[algorithm]} users, not {users}")
