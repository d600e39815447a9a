"""A flight of a known vehicle, written as each kind of log. `filler` adds messages of no use."""

import struct
from dataclasses import replace

import numpy as np

from uav_planner.model import preset
from uav_planner.model.frames import Origin

TRUE = replace(
    preset("quad"),
    blade_profile_power=150,
    induced_power=260,
    induced_velocity=6,
    climb_energy=35,
    max_speed=20,
    max_acceleration=2,
    max_jerk=1.5,
    takeoff_time=4,
    climb_speed=3.5,
    descent_speed=2.5,
    landing_speed=0.8,
    landing_height=8,
)
TICK, VOLTS, FIRST = 0.1, 22.0, 30.0
ARDUPILOT = {"WPNAV_ACCEL": 200, "WPNAV_JERK": 1.5, "WPNAV_SPEED_UP": 350, "WPNAV_SPEED_DN": 250}
PX4 = {"MPC_ACC_HOR": 2, "MPC_JERK_AUTO": 1.5, "MPC_Z_V_AUTO_UP": 3.5, "MPC_Z_V_AUTO_DN": 2.5}


def blurred(values, *seconds):
    """A step that is averaged over two spans of time becomes an S-curve."""
    for span in seconds:
        count = max(round(span / TICK), 1)
        values = np.convolve(values, np.ones(count) / count)
    return values


def flight(speeds=(4, 8, 12), altitude=40, seed=0):
    """Columns at 10 Hz: on the ground, up, a hover, a closed loop of legs, down."""

    def steady(rate, distance):
        return np.full(round(distance / abs(rate) / TICK), float(rate))

    def rest(seconds):
        return np.zeros((round(seconds / TICK), 3))

    def upward(rates):
        return np.outer(rates, (0, 0, 1))

    up = blurred(steady(TRUE.climb_speed, altitude), TRUE.climb_speed / TRUE.vertical_acceleration)
    parts = [rest(8 + TRUE.takeoff_time), upward(up), rest(15)]
    for number, speed in enumerate(speeds):
        heading = 2 * np.pi * number / len(speeds)
        ramps = speed / TRUE.max_acceleration, TRUE.max_acceleration / TRUE.max_jerk
        along = blurred(steady(speed, 260), *ramps)
        parts += [np.outer(along, (np.cos(heading), np.sin(heading), 0)), rest(TRUE.settling_time)]
    fast = steady(-TRUE.descent_speed, altitude - TRUE.landing_height)
    down = blurred(np.append(fast, steady(-TRUE.landing_speed, TRUE.landing_height)), 1.0)
    velocity = np.concatenate([*parts, upward(down), rest(8)])
    time = FIRST + TICK * np.arange(len(velocity))
    armed = (time >= FIRST + 8) & (time < time[-1] - 8)
    power = np.array([TRUE.power(speed) for speed in np.hypot(*velocity.T[:2])])
    power += TRUE.climb_energy * np.maximum(velocity[:, 2], 0)
    power *= np.random.default_rng(seed).normal(1, 0.05, len(time)) * armed
    east, north, height = np.cumsum(velocity, axis=0).T * TICK
    per_degree = Origin(40, -80).to_local(40.001, -79.999)
    return {
        "time": time,
        "armed": armed,
        "current": power / VOLTS + 0.1,
        "east": east,
        "north": north,
        "height": height,
        "lat": 40 + 1e-3 * north / per_degree[1],
        "lon": -80 + 1e-3 * east / per_degree[0],
    }


def rows(table):
    names = list(table)
    for values in zip(*(column.tolist() for column in table.values()), strict=True):
        yield dict(zip(names, values, strict=True))


def csv(table):
    lines = (",".join(f"{value:.12g}" for value in row.values()) for row in rows(table))
    return "\n".join([",".join(table), *lines, ""]).encode()


_FORMATS = {
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "BAT": ("QBff", "TimeUS,Inst,Volt,Curr"),
    "POS": ("QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
    "ARM": ("QB", "TimeUS,ArmState"),
    "GPS": ("QBIH", "TimeUS,Status,GMS,GWk"),
    "IMU": ("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
}


def dataflash_messages(table, filler=0):
    """Two packs at 5 Hz, and the position at 10 Hz."""
    yield from (("PARM", (0, name, value)) for name, value in ARDUPILOT.items())
    yield "GPS", (1, 3, 1000, 2400)  # from which the readers take the date
    armed = False
    for number, row in enumerate(rows(table)):
        time = round(row["time"] * 1e6)
        if row["armed"] != armed:
            yield "ARM", (time, int(armed := row["armed"]))
        yield "POS", (time, row["lat"], row["lon"], 300 + row["height"], row["height"])
        yield "BAT", (time + 500, number % 2, VOLTS, row["current"] / 2)
        yield from [("IMU", (time + 900, 0.1, 0.2, 0.3, 0.4, 0.5, -9.8))] * filler


def dataflash_binary(table, filler=0):
    layouts = {
        name: struct.Struct("<BBB" + form.replace("N", "16s").replace("L", "i"))
        for name, (form, _) in _FORMATS.items()
    }
    numbers = {name: number for number, name in enumerate(_FORMATS, 1)}
    parts = [
        struct.pack(
            "<BBBBB4s16s64s",
            *(0xA3, 0x95, 0x80, numbers[name], layouts[name].size),
            *(text.encode() for text in (name, *_FORMATS[name])),
        )
        for name in _FORMATS
    ]
    itself = b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns"
    parts.insert(0, struct.pack("<BBBBB4s16s64s", 0xA3, 0x95, 0x80, 0x80, 89, *itself))
    convert = {"N": str.encode, "L": lambda degrees: round(degrees * 1e7)}
    for name, values in dataflash_messages(table, filler):
        if name in ("PARM", "POS"):
            pairs = zip(_FORMATS[name][0], values, strict=True)
            values = [convert[code](value) if code in convert else value for code, value in pairs]
        parts.append(layouts[name].pack(0xA3, 0x95, numbers[name], *values))
    return b"".join(parts)


def dataflash_text(table, filler=0):
    lines = ["FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns"]
    for number, (name, (form, titles)) in enumerate(_FORMATS.items(), 1):
        lines.append(f"FMT, {number}, 30, {name}, {form}, {titles}")
    messages = dataflash_messages(table, filler)
    lines += (", ".join(map(str, (name, *values))) for name, values in messages)
    return "\n".join([*lines, ""]).encode()


def telemetry(table, filler=0):
    """With a ground station's heartbeat in it."""
    from pymavlink.dialects.v20 import ardupilotmega as mav

    vehicle, station = mav.MAVLink(None, 1, 1), mav.MAVLink(None, 255, 190)
    parts = [mav.MAVLink_heartbeat_message(6, 8, 128, 0, 4, 3).pack(station)]
    for name, value in ARDUPILOT.items():
        parts.append(mav.MAVLink_param_value_message(name.encode(), value, 9, 4, 0).pack(vehicle))
    parts = [struct.pack(">Q", 1_700_000_000_000_000) + frame for frame in parts]
    attitude = mav.MAVLink_attitude_message(1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6).pack(vehicle)
    for number, row in enumerate(rows(table)):
        place = (round(row[key] * size) for key, size in (("lat", 1e7), ("lon", 1e7)))
        time, height = round(row["time"] * 1e3), round(row["height"] * 1e3)
        messages = [mav.MAVLink_global_position_int_message(time, *place, 0, height, 0, 0, 0, 0)]
        if number % 3 == 0:
            battery = round(VOLTS * 1e3), round(row["current"] * 100), 50
            messages.append(mav.MAVLink_sys_status_message(0, 0, 0, 0, *battery, *[0] * 6))
            messages.append(mav.MAVLink_heartbeat_message(2, 3, 128 * row["armed"], 0, 4, 3))
        stamp = struct.pack(">Q", 1_700_000_000_000_000 + 1000 * time)
        parts += [stamp + message.pack(vehicle) for message in messages]
        parts += [stamp + attitude] * filler
    return b"".join(parts)


def px4_topics(table):
    time, ones = np.round(table["time"] * 1e6), np.ones(len(table["time"]))
    battery = {"timestamp": time + 300, "voltage_v": VOLTS * ones, "current_a": table["current"]}
    place = {"x": table["north"], "y": table["east"], "z": -table["height"], "xy_valid": ones}
    return {
        "battery_status": {title: column[::2] for title, column in battery.items()},
        "vehicle_local_position": {"timestamp": time} | place,
        "vehicle_status": {"timestamp": time[::5], "arming_state": 1.0 + table["armed"][::5]},
    }


def ulog(table, filler=0):
    def message(kind, payload):
        return struct.pack("<Hc", len(payload), kind) + payload

    time = np.repeat(table["time"] * 1e6, filler)
    topics = px4_topics(table) | {"sensor_gyro": dict.fromkeys(["timestamp", *"abcdef"], time)}
    parts = [b"ULog\x01\x12\x35\x00" + bytes(8)]
    for name, columns in topics.items():
        fields = "".join(f"float {title};" for title in list(columns)[1:])
        parts.append(message(b"F", f"{name}:uint64_t timestamp;{fields}".encode()))
    for name, value in PX4.items():
        key = f"float {name}".encode()
        parts.append(message(b"P", bytes([len(key)]) + key + struct.pack("<f", value)))
    for number, (name, columns) in enumerate(topics.items()):
        parts.append(message(b"A", struct.pack("<BH", 0, number) + name.encode()))
        layout = struct.Struct(f"<HQ{len(columns) - 1}f")
        for time, *values in zip(*(column.tolist() for column in columns.values()), strict=True):
            parts.append(message(b"D", layout.pack(number, int(time), *values)))
    return b"".join(parts)


def airdata(table, filler=0):
    """It holds several times and heights. Its first rows have no fix."""
    time, has_fix = table["time"] - FIRST, table["time"] > FIRST + 3
    columns = {
        "time(millisecond)": time * 1e3,
        "datetime(utc)": time // 60,
        "latitude": table["lat"] * has_fix,
        "longitude": table["lon"] * has_fix,
        "height_above_takeoff(feet)": table["height"] / 0.3048,
        "altitude_above_seaLevel(feet)": table["height"] / 0.3048 + 1000,
        "speed(mph)": 0 * time,
        "voltage(v)": VOLTS + 0 * time,
        "voltageCell1": 3.7 + 0 * time,
        "current(A)": table["current"],
    }
    return csv(columns | {f"rc_{number}": time for number in range(filler)})


WRITERS = {
    "flight.bin": dataflash_binary,
    "flight.log": dataflash_text,
    "flight.tlog": telemetry,
    "flight.ulg": ulog,
    "airdata.csv": airdata,
}
