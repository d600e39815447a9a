"""Shares the users among the routes and orders them: first plans, and then runs of annealing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Fine, Length, anneal
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.annealing.rng import below, random_state
from uav_planner.solve.ranking import Rank
from uav_planner.solve.routes.chain import ABSENT, END, Chain, empty_chain
from uav_planner.solve.routes.network import Network
from uav_planner.solve.routes.recreating import Manner
from uav_planner.solve.routes.ruin_recreate import Terms, Walk, take_steps

Routes = list[list[int]]  # the users of each


_HOT, _COLD = 2.5, 0.15  # temperatures, as shares of the scale on which routes differ
_PRIZE = 12.0  # for a usual priority, in energies per user
_PRIORITY_SPREAD = 4.0  # times the lower quartile; a few higher ones must not set the scale
_BINDS = 0.9  # the share of the allowances that is used
_FEW_ABSENT = 0.04  # of the users
# Fines are in joules for a joule, or in seconds of hovering for a second. Their floor rises as the
# run cools, since a cold search cannot part two routes again that a low fine has joined.
_FIRST_FLOOR, _FLOOR_GROWTH, _MOST_FINE, _KEPT_SHARE = 0.3, 0.7, 30.0, 0.4
_STRICT = Manner(math.inf, math.inf, most_per_priority=math.inf, saves_time=False)
_STEPS_PER_ITERATION, _USERS_PER_STEP = 300, 250  # so many users double the work of a step


class _Choosing(NamedTuple):
    """Where users compete for the energy. All but the last are in energies per user."""

    hot: float
    cold: float
    prize: float  # it is low at first, so that a costly user gives way
    prize_growth: float  # as the run cools


_IN_ANY_TIME, _IN_WINDOWS = _Choosing(5.0, 0.1, 1.3, 0.1), _Choosing(3.5, 0.2, 1.7, 0.4)


class RouteSearch:
    def __init__(self, network: Network, landscape: Landscape, seed: int) -> None:
        self.network = network
        self._landscape = landscape
        self._walk = Walk(
            trial=empty_chain(network),
            kept=empty_chain(network),
            best=empty_chain(network),
            record=np.array([0.0, math.inf]),
            pending=np.zeros(network.users + 2, np.int64),
            keys=np.zeros(network.users + 2),
            gaps=np.zeros(network.users + 2 * len(network.routes) + 64, np.int64),
            random=random_state(seed),
        )
        self.begin([])

    @property
    def rank(self) -> Rank:
        priority, energy = self._walk.record.tolist()
        return priority, energy

    @property
    def best(self) -> Chain:
        return self._walk.best

    @property
    def routes(self) -> Routes:
        """The best so far."""
        return self._routes_of(self.best)

    @property
    def last_routes(self) -> Routes:
        """Where the last run ended, which may break a limit."""
        return self._routes_of(self._walk.kept)

    def _routes_of(self, chain: Chain) -> Routes:
        visits = chain.visits[1 : self.network.users + 1]
        users = np.argsort(visits["place"])
        routes = visits["route"][users]
        return [(users[routes == number] + 1).tolist() for number in range(len(chain.totals))]

    @property
    def served(self) -> int:
        return int(self.best.totals["users"].sum())

    @property
    def serves_all(self) -> bool:
        return self.served == self.network.users

    @property
    def is_choosing(self) -> bool:
        """Whether so many are left out that the question is whom to serve."""
        return self.served < (1.0 - _FEW_ABSENT) * self.network.users

    @property
    def energies(self) -> np.ndarray:
        totals = self.best.totals
        return totals["energy"] + totals["waiting"] + totals["haste"]

    @property
    def ends(self) -> np.ndarray:
        """The visit of each route's depot."""
        return self.best.visits[len(self.network.sites) + 1 :: 2]

    def forget(self) -> None:
        """The best so far no longer counts, since the network has changed."""
        self._walk.record[:] = 0.0, math.inf

    def begin(
        self,
        routes: Sequence[Sequence[int]],
        others: Sequence[int] | np.ndarray = (),
        *,
        saves_time: bool = False,
    ) -> None:
        """Go on from these routes, less whoever breaks a limit and with the `others` that fit."""
        walk, first = self._walk, len(self.network.sites)
        visits, totals, _ = walk.trial
        visits["route"] = ABSENT
        visits["energy"] = 0.0
        order = []
        for number in range(len(totals)):
            users = routes[number] if number < len(routes) else ()
            route = [first + 2 * number, *users, first + 2 * number + 1]
            visits["route"][route] = number
            totals["users"][number] = len(users)
            order += route
        visits["after"][order] = [*order[1:], END]
        visits["before"][order] = [END, *order[:-1]]
        walk.pending[0] = len(others)
        walk.pending[1 : len(others) + 1] = others
        take_steps(
            self.network, walk, Terms(0.0, 0.0, False, _STRICT._replace(saves_time=saves_time)), 0
        )
        walk.kept.visits[:] = visits
        if math.isinf(walk.record[1]):  # even the way home is late
            self.best.visits[:], self.best.totals[:] = visits, totals

    def from_afar(self) -> np.ndarray:
        """The users. The near ones lie on the way to the far ones, so they come last."""
        return np.argsort(-self._landscape.energy[0, 1 : self.network.users + 1], kind="stable") + 1

    def by_priority(self) -> np.ndarray:
        users = self.from_afar()
        sites = self.network.sites[users]
        return users[np.lexsort((sites["opens"], sites["due"], -sites["priority"]))]

    def by_deadline(self) -> np.ndarray:
        sites = self.network.sites[1 : self.network.users + 1]
        return np.lexsort((sites["opens"], sites["due"])) + 1

    def _begin_anywhere(self) -> None:
        seed = 1 + below(self._walk.random, self.network.users)
        away = self._landscape.energy[seed, 1 : self.network.users + 1]
        self.begin([], np.argsort(away, kind="stable") + 1)

    def improve(
        self,
        budget: Budget,
        length: Length,
        *,
        heat: float = 1.0,
        afresh: bool = False,
        keeps_all: bool = False,
    ) -> None:
        """One run of annealing, from the best so far. `heat` is a share of the full heat.

        Annealing rarely moves a route to another region, so a run may begin `afresh` anywhere.
        One that `keeps_all` leaves nobody out, and pays a fine for the limits that it breaks. That
        is the quicker way to serve everyone, so it is always chosen once they are all served.
        """
        if afresh:
            self._begin_anywhere()
        else:
            for chain in (self._walk.trial, self._walk.kept):
                chain.visits[:], chain.totals[:] = self.best.visits, self.best.totals
        self.network = self.network._replace(near=self._landscape.neighbours)
        work = self.iterations_for(1)
        steps = math.ceil(min(0.5, length.most / 30.0) / work) if COMPILED else 2
        per_user = max(float(self.energies.sum()) / max(self.served, 1), 1e-6)
        scale = self._landscape.scale_along(self._hops())
        is_spent = self.energies.sum() > _BINDS * self.network.routes["allowance"].sum()
        keeps_all |= self.serves_all
        chooses = self.is_choosing and not keeps_all
        bargains = bool(chooses and is_spent)
        choosing = _IN_WINDOWS if self.network.has_windows else _IN_ANY_TIME
        cold = choosing.cold * per_user if bargains else _COLD * scale
        hot = max(_HOT * scale, choosing.hot * per_user * chooses)
        hot = max(heat * hot, 2.0 * cold)
        excess, late = (Fine(1.0, (0.0, _MOST_FINE), _KEPT_SHARE) for _ in range(2))
        power = max(float(self.network.vehicles["holding_power"].max()), 1e-3 * per_user)
        usual_prize = per_user / self._usual_priority()

        def moves(temperature: float) -> float:
            cooled = hot / temperature
            prize = choosing.prize * cooled**choosing.prize_growth if bargains else _PRIZE
            terms = Terms(temperature, prize * usual_prize, bargains, _STRICT)
            if keeps_all:
                for fine in (excess, late):
                    fine.value = max(fine.value, _FIRST_FLOOR * cooled**_FLOOR_GROWTH)
                manner = _STRICT._replace(late_fine=late.value * power, excess_fine=excess.value)
                terms = terms._replace(prize=_MOST_FINE**2 * terms.prize, manner=manner)
            within, on_time = take_steps(self.network, self._walk, terms, steps)
            excess.adapt(within / steps)
            late.adapt(on_time / steps)
            return steps * work

        anneal(moves, budget, (hot, cold), length)

    def iterations_for(self, steps: float) -> float:
        return steps * (1.0 + self.network.users / _USERS_PER_STEP) / _STEPS_PER_ITERATION

    def _usual_priority(self) -> float:
        priorities = self.network.sites["priority"][1 : self.network.users + 1]
        most = _PRIORITY_SPREAD * np.quantile(priorities, 0.25)
        return float(np.minimum(priorities, most).mean())

    def _hops(self) -> tuple[np.ndarray, np.ndarray]:
        """The sites from and to which the best routes fly."""
        visits = self.best.visits
        users = visits[1 : self.network.users + 1]
        users = users[users["route"] >= 0]
        return visits["site"][users["before"]], users["site"]
