"""The bridge's states, and every way from one to another."""

from enum import Enum


class State(Enum):
    SYNCING = "finding out what is on board"
    STANDBY = "on the ground, with the plan on board for review"
    HELD = "on the ground, and doing nothing until `start`"
    CLEARED = "on the ground, and cleared for one take-off"
    ARMING = "uploading and arming"
    TAKING_OFF = "armed, and starting the mission"
    FLYING = "flying the plan"
    STOPPED = "stopped in the air, until a new route is on board"
    YIELDED = "armed, and left to the pilot or a failsafe"
    RESUMING = "taking the mission up again"
    RETURNING = "sent home, since the autopilot will not fly the mission"


class Event(Enum):
    FOUND_ON_GROUND = "the vehicle is on the ground"
    STARTED = "the operator called `start`"
    LAPSED = "no request has come since `start`"
    WITHDRAWN = "the operator called `hold` or `return_home`"
    POWER_CYCLED = "the autopilot has rebooted, or the battery was changed"
    DUE = "it is time to take off"
    POSTPONED = "the plan changed before arming"
    ARMED = "we have armed the vehicle"
    ON_MISSION = "the vehicle is flying our mission"
    OUT_OF_ROUTE = "the route on board may not be flown any further"
    CROSSED = "a failsafe began as the vehicle was stopped, and may have been cancelled by that"
    STRANDED = "no new route has got through, and the battery is at its reserve"
    LANDED = "the vehicle landed at the end of the mission"
    DISARMED = "the vehicle disarmed before the end of the mission"
    ARMED_BY_OTHERS = "someone else has armed the vehicle"
    MODE_CHANGED = "someone else has changed the mode"
    REPLACED = "another station has replaced the mission"
    REJECTED = "the autopilot took the mission, and then rejected it"
    REFUSED = "the autopilot refused what we asked"


# An event that a state does not list changes nothing. Entering a state, even the same one again,
# drops whatever the bridge was doing.
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.SYNCING: {
        Event.FOUND_ON_GROUND: State.STANDBY,
        Event.ON_MISSION: State.FLYING,
        Event.ARMED_BY_OTHERS: State.YIELDED,
    },
    State.STANDBY: {
        Event.STARTED: State.CLEARED,
        Event.DUE: State.ARMING,  # only with auto_start
        Event.ARMED_BY_OTHERS: State.YIELDED,
        Event.REPLACED: State.HELD,
        Event.REFUSED: State.HELD,
    },
    State.HELD: {
        Event.STARTED: State.CLEARED,
        Event.ARMED_BY_OTHERS: State.YIELDED,
    },
    State.CLEARED: {
        Event.DUE: State.ARMING,
        Event.LAPSED: State.HELD,
        Event.WITHDRAWN: State.HELD,
        Event.POWER_CYCLED: State.HELD,  # someone's hands may still be on the vehicle
        Event.ARMED_BY_OTHERS: State.YIELDED,
        Event.MODE_CHANGED: State.HELD,
        Event.REPLACED: State.HELD,
        Event.REFUSED: State.HELD,
    },
    State.ARMING: {
        Event.ARMED: State.TAKING_OFF,
        Event.POSTPONED: State.CLEARED,
        Event.POWER_CYCLED: State.HELD,
        Event.ARMED_BY_OTHERS: State.YIELDED,
        Event.MODE_CHANGED: State.HELD,
        Event.REPLACED: State.HELD,
        Event.REFUSED: State.HELD,
    },
    State.TAKING_OFF: {
        Event.ON_MISSION: State.FLYING,
        Event.MODE_CHANGED: State.YIELDED,
        Event.REPLACED: State.YIELDED,
        Event.REFUSED: State.HELD,
    },
    State.FLYING: {
        Event.LANDED: State.STANDBY,
        Event.DISARMED: State.HELD,
        Event.MODE_CHANGED: State.YIELDED,
        Event.REPLACED: State.YIELDED,
        Event.REJECTED: State.RETURNING,
        Event.OUT_OF_ROUTE: State.STOPPED,
    },
    State.STOPPED: {
        Event.ON_MISSION: State.FLYING,
        Event.LANDED: State.STANDBY,
        Event.DISARMED: State.HELD,
        Event.MODE_CHANGED: State.YIELDED,
        Event.REPLACED: State.YIELDED,
        Event.REJECTED: State.RETURNING,
        Event.CROSSED: State.RETURNING,
        Event.STRANDED: State.RETURNING,
    },
    State.YIELDED: {
        Event.STARTED: State.RESUMING,
        Event.ON_MISSION: State.FLYING,
        Event.REJECTED: State.RETURNING,  # the change of mode may be heard before its cause
        Event.LANDED: State.HELD,
        Event.DISARMED: State.HELD,
    },
    State.RESUMING: {
        Event.ON_MISSION: State.FLYING,
        Event.LANDED: State.HELD,
        Event.DISARMED: State.HELD,
        Event.MODE_CHANGED: State.YIELDED,
        Event.REPLACED: State.YIELDED,
        Event.REJECTED: State.RETURNING,
        Event.REFUSED: State.YIELDED,
    },
    State.RETURNING: {
        Event.STARTED: State.RESUMING,
        Event.LANDED: State.HELD,
        Event.DISARMED: State.HELD,
        Event.MODE_CHANGED: State.YIELDED,
        Event.REFUSED: State.YIELDED,
    },
}

ON_THE_GROUND = frozenset({State.STANDBY, State.HELD, State.CLEARED})
IN_THE_AIR = frozenset(
    {State.FLYING, State.STOPPED, State.YIELDED, State.RESUMING, State.RETURNING}
)
