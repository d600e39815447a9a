"""The rules for heights, actions, flight times and rounds, beside those of `judge`."""

import itertools
import math

import numpy as np

from support.judge import SERVED, STOPPING, seconds_home


def judge_site_work(flight):
    faults = [_too_long(flight, first, last) for first, last in flight.sorties()]
    for name, user in flight.users.items():
        faults += [rule(flight, name, user) for rule in (_near_mast, _from_afar, _misacted)]
    faults += [_gap(flight, name, every) for name, every in flight.rounds.items()]
    return list(filter(None, faults))


def _offsets(flight, user):
    """At each point of the track: how far aside of its top, and how far above it."""
    place = user.places[-1]
    above = flight.heights + flight.ground(*flight.places.T) - user.site_height
    return np.hypot(*(flight.places - place).T), above - flight.ground(*np.transpose([place]))[0]


def _near_mast(flight, name, user):
    if not user.site_height:
        return None
    aside, above = _offsets(flight, user)
    # It counts from when the vehicle has been told, and is well away.
    counts = (flight.times >= flight.answered_by(user.known_at)) & (aside > STOPPING)
    gap = np.maximum(aside, above)[np.cumsum(counts) > 0].min(initial=math.inf)
    return f"mast: it came within {gap:.1f} m of {name}" if gap < flight.clearance / 2 else None


def _from_afar(flight, name, user):
    if user.states[-1] not in SERVED or len(user.places) > 1:
        return None
    times = np.linspace(user.finish - user.service_time, user.finish, 20)
    aside, above = (np.interp(times, flight.times, each) for each in _offsets(flight, user))
    if (furthest := np.hypot(aside, above).max()) > flight.slant_range + 1.0:
        return f"slant: {name} was served from {furthest:.1f} m"
    if user.hover_height and np.abs(above + user.site_height - user.hover_height).max() > 1.0:
        return f"height: {name} was served from {above[-1]:.1f} m"
    return None


def _misacted(flight, name, user):
    is_due = user.has_actions and user.states[-1] in SERVED
    if not is_due <= len(user.acted) <= user.has_actions:
        return f"actions: those of {name} ran {len(user.acted)} times"
    for time in user.acted:
        place = flight.places[flight.index(time)]
        if time < user.earliest or min(math.dist(place, each) for each in user.places) > 2.5:
            return f"actions: those of {name} ran at the wrong time or place"
    return None


def _too_long(flight, first, last):
    """It is excused by a shock, or by a silence, that left too little time for the way."""
    began, ended = flight.times[first], flight.times[last]
    limit = began + flight.max_flight_time
    shocks = *flight.drops, *(each.begins for each in flight.closures)
    shocks += tuple(begins for begins, _ in flight.blackouts)
    for time in shocks:
        due = flight.answered_by(time)
        if began <= due and time <= ended and due + seconds_home(flight, time) > limit:
            return None
    return f"flight time: {ended - began:.0f} s from {began:.0f} s" if ended > limit + 1.0 else None


def _gap(flight, name, every):
    """A visit that is late or lost has said so. No other may leave too long a gap."""
    visits = [user for key, user in flight.users.items() if key.startswith(f"{name}#")]
    for before, visit in itertools.pairwise(visits):
        gap = visit.finish - before.finish
        if before.states[-1] in SERVED and visit.states[-1] == "SERVED" and gap > every + 0.01:
            return f"round: {name} was served on time after {gap:.0f} s"
    return None
