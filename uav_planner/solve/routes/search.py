"""Shares the users among the routes and orders them: first plans, and then runs of annealing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import anneal
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.annealing.rng import below, random_state
from uav_planner.solve.ranking import Rank
from uav_planner.solve.routes.chain import ABSENT, END, Chain, empty_chain
from uav_planner.solve.routes.network import Network
from uav_planner.solve.routes.ruin_recreate import Terms, Walk, take_steps

Routes = list[list[int]]  # the users of each


@dataclass
class Tuning:
    hot: float = 1.0
    warm: float = 0.3
    cold: float = 0.04
    """Temperatures, as shares of the scale on which routes differ."""
    hot_if_choosing: float = 5.0
    cold_if_choosing: float = 0.08
    """While users are left out, as shares of the energy per user."""
    prize: float = 12.0
    scarce_prize: float = 1.7
    """For a usual priority, in energies per user; the second where users compete for energy."""
    strings: int = 3
    longest: int = 8
    rearranging: float = 0.5


TUNING = Tuning()
_PRIORITY_SPREAD = 4.0  # times the lower quartile; a few higher ones must not set the scale
_BINDS = 0.9  # the share of the allowances that is used
_FEW_ABSENT = 0.04  # of the users
_STEPS_PER_ITERATION, _USERS_PER_STEP = 250, 250  # so many users double the work of a step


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
        visits = self.best.visits[1 : self.network.users + 1]
        users = np.argsort(visits["place"])
        routes = visits["route"][users]
        return [(users[routes == number] + 1).tolist() for number in range(len(self.best.totals))]

    @property
    def served(self) -> int:
        return int(self.best.totals["users"].sum())

    @property
    def serves_all(self) -> bool:
        return self.served == self.network.users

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
        take_steps(self.network, walk, Terms(0.0, 0.0, False, saves_time), 0)
        walk.kept.visits[:] = visits
        if math.isinf(walk.record[1]):  # even the way home is late
            self.best.visits[:], self.best.totals[:] = visits, totals

    def by_priority(self) -> np.ndarray:
        """Then by deadline, and the far ones first, since the near ones lie on the way to them."""
        sites = self.network.sites[1 : self.network.users + 1]
        away = self._landscape.energy[0, 1 : self.network.users + 1]
        return np.lexsort((-away, sites["opens"], sites["due"], -sites["priority"])) + 1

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
        iterations: float,
        until: float = 1.0,
        *,
        heat: float = 1.0,
        afresh: bool = False,
    ) -> None:
        """One run of annealing, from the best so far. `heat` is a share of the full heat.

        Annealing rarely moves a route to another region, so a run may begin `afresh` anywhere.
        """
        if afresh:
            self._begin_anywhere()
        else:
            for chain in (self._walk.trial, self._walk.kept):
                chain.visits[:], chain.totals[:] = self.best.visits, self.best.totals
        self.network = network = self.network._replace(near=self._landscape.neighbours)
        work = (1.0 + network.users / _USERS_PER_STEP) / _STEPS_PER_ITERATION
        steps = math.ceil(min(0.5, iterations / 30.0) / work) if COMPILED else 2
        priorities = network.sites["priority"][1 : network.users + 1]
        usual = np.minimum(priorities, _PRIORITY_SPREAD * np.quantile(priorities, 0.25)).mean()
        per_user = max(float(self.energies.sum()) / max(self.served, 1), 1e-6)
        scale = self._landscape.scale_along(self._hops())
        hot, cold, prize = TUNING.hot * scale, TUNING.cold * scale, TUNING.prize
        absent = 1.0 - self.served / network.users
        is_spent = self.energies.sum() > _BINDS * network.routes["allowance"].sum()
        bargains = bool(absent > _FEW_ABSENT and is_spent)
        if bargains:
            prize, cold = TUNING.scarce_prize, TUNING.cold_if_choosing * per_user
        if absent > _FEW_ABSENT:
            hot = max(hot, TUNING.hot_if_choosing * per_user)

        def moves(temperature: float) -> float:
            terms = Terms(
                temperature,
                float(prize * per_user / usual),
                bargains,
                False,
                TUNING.strings,
                TUNING.longest,
                TUNING.rearranging,
            )
            take_steps(network, self._walk, terms, steps)
            return steps * work

        anneal(moves, budget, (max(heat * hot, 2.0 * cold), cold), iterations, until)

    def _hops(self) -> tuple[np.ndarray, np.ndarray]:
        """The sites from and to which the best routes fly."""
        visits = self.best.visits
        users = visits[1 : self.network.users + 1]
        users = users[users["route"] >= 0]
        return visits["site"][users["before"]], users["site"]
