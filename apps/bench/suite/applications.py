"""Generated problems of the kinds that engineers report: storage on held data, buildings,
drives and drones."""

from pathlib import Path

import numpy as np

from .program import Array
from .programs import SCRATCH


def _write(name: str, text: str, step: float = 1, **tables: Array) -> Path:
    for key, values in tables.items():
        file = f"{name}_{key}.csv"
        np.savetxt(SCRATCH / file, np.c_[step * np.arange(len(values)), values], delimiter=",")
        text += f'[tables.{key}]\nfile = "{file}"\ninterpolation = "hold"\n'
    path = SCRATCH / f"{name}.toml"
    path.write_text(text)
    return path


def _weather(hours: Array) -> tuple[Array, Array, Array]:
    """Sun, wind and demand, each at most about 1."""
    random = np.random.default_rng(0)
    clouds, gusts, habits = (
        np.interp(hours, np.arange(0, 9000, lasts), random.random(9000 // lasts))
        for lasts in (24, 18, 1)
    )
    day = np.sin(np.pi * (hours - 6) / 12)
    return day.clip(0) * (0.3 + 0.7 * clouds), gusts**2, 0.7 + 0.2 * day + 0.1 * habits


def grid(hours: int) -> Path:
    """The cheapest wind, solar and battery capacities that meet a demand, on steps of 3 hours."""
    sun, wind, demand = _weather(np.arange(0, hours + 1, 3.0))
    text = f"""
        [horizon]
        tf = {hours}
        [dynamics]
        states = ["stored", "wind", "solar", "battery"]
        controls = ["charge", "discharge", "shed"]
        A = {np.zeros((4, 4)).tolist()}
        B = [[0.95, -1.05, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]]
        [cost]
        r = 0
        u_price = [0, 0, 1500]
        xf_price = {[0, 12 * hours, 6 * hours, 7 * hours]}
        [bounds]
        lower = 0
        x_lower = 0
        [boundary]
        E0 = [1, 0, 0, 0]
        Ef = [-1, 0, 0, 0]
        e = [0]
        [[constraint]]
        x = [0, "wind(t)", "sun(t)", 0]
        u = [-1, 1, 1]
        lower = "demand(t)"
        [[constraint]]
        x = [0, 0, 0, -1]
        u = [1, 0, 0]
        upper = 0
        [[constraint]]
        x = [0, 0, 0, -1]
        u = [0, 1, 0]
        upper = 0
        [[constraint]]
        x = [1, 0, 0, -4]
        upper = 0
"""
    return _write(f"grid_{hours}", text, 3, sun=sun, wind=wind, demand=8000 * demand)


def home(hours: int) -> Path:
    """Panels and a battery under a tariff, on steps of half an hour."""
    t = np.arange(0, hours + 0.5, 0.5)
    sun, _, demand = _weather(t)
    text = f"""
        [horizon]
        tf = {hours}
        [dynamics]
        controls = ["import", "export", "charge", "discharge"]
        A = [[0]]
        B = [[0, 0, 0.94, -1.06]]
        [cost]
        r = 0
        u_price = ["tariff(t)", -0.07, 0, 0]
        [bounds]
        lower = 0
        upper = [10, 10, 2, 2]
        x_lower = 1
        x_upper = 6
        [boundary]
        x0 = [3]
        xf = [3]
        [[constraint]]
        u = [1, -1, -1, 1]
        lower = "net(t)"
        upper = "net(t)"
"""
    tariff = np.where(abs(t % 24 - 18) < 4, 0.31, 0.17)
    return _write(f"home_{hours}", text, 0.5, net=1.5 * demand - 2.5 * sun, tariff=tariff)


def house(soft: bool) -> Path:
    """A radiator warms the air, whose sensor must stay above a floor. If `soft`, a slack at a
    price lets it start below."""
    slack = ", 0" if soft else ""
    floor = "t >= 6 && t < 22 ? 20.5 : 18"
    text = f"""
        [horizon]
        tf = 24
        breaks = [6, 16, 20, 22]
        [dynamics]
        states = ["sensor", "air", "radiator", "wall"]
        A = [[-8, 8, 0, 0], [4, -74, 60, 10], [0, 7, -7, 0], [0, 0.3, 0, -0.37]]
        B = [[0{slack}], [0{slack}], [1.2{slack}], [0{slack}]]
        c = [0, 0, 0, "0.07*(4 - 5*cos(pi*(t - 4)/12))"]
        [cost]
        r = 0
        u_price = ["t >= 16 && t < 20 ? 0.4 : 0.2"{", 8" if soft else ""}]
        [bounds]
        lower = 0
        upper = [5{", inf" if soft else ""}]
        x_upper = [24, inf, inf, inf]
        [boundary]
        x0 = {[17 if soft else 19] * 4}
        [[constraint]]
        x = [1, 0, 0, 0]
        u = [0{", 1" if soft else ""}]
        lower = "{floor}"
"""
    return _write("soft_house" if soft else "house", text)


def servo() -> Path:
    """A motor turns a load through a shaft of limited torque, after a square wave."""
    text = """
        [horizon]
        tf = 16
        breaks = [4, 8, 12]
        [dynamics]
        states = ["load", "load rate", "motor", "motor rate"]
        A = [[0, 1, 0, 0], [-100, -2, 5, 0], [0, 0, 0, 1], [100, 0, -5, -9]]
        B = [0, 0, 0, 1]
        [cost]
        Q = [100, 0, 1, 0]
        r = 1e-4
        x_ref = ["sin(pi*t/4) >= 0 ? 6 : -6", 0, "sin(pi*t/4) >= 0 ? 120 : -120", 0]
        [bounds]
        lower = -200
        upper = 200
        [boundary]
        x0 = [0, 0, 0, 0]
        [[constraint]]
        x = [1000, 0, -50, 0]
        lower = -70
        upper = 70
"""
    return _write("servo", text)


def drone() -> Path:
    """A quadrotor about its hover flies to a point, with little torque and a limited tilt."""
    a, b = np.eye(12, k=6), np.zeros((12, 4))
    a[6, 4], a[7, 3] = 9.81, -9.81
    b[8:] = np.diag([1, 0.8, 0.8, 0.4])
    tilt = ["inf"] * 3 + ["0.12"] * 2 + ["inf"] * 7
    text = f"""
        [horizon]
        tf = 4
        [dynamics]
        A = {a.tolist()}
        B = {b.tolist()}
        [cost]
        Q = [100, 100, 100, 5, 5, 100, 5, 5, 5, 1, 1, 1]
        r = [0.01, 1e-6, 1e-6, 1e-6]
        x_ref = {[1.2, 0.9, 1] + [0] * 9}
        [bounds]
        lower = [-9.81, -1, -1, -1]
        upper = [3, 1, 1, 1]
        x_lower = [{", ".join("-" + limit for limit in tilt)}]
        x_upper = [{", ".join(tilt)}]
        [boundary]
        x0 = {[0] * 12}
"""
    return _write("drone", text)


def wide_plant() -> Path:
    """A random stable plant of 50 states and 5 controls, with ceilings on ten of the states."""
    random = np.random.default_rng(0)
    a = random.normal(size=(50, 50)) / np.sqrt(50) - 1.1 * np.eye(50)
    b = random.normal(size=(50, 5)) / np.sqrt(5)
    text = f"""
        [horizon]
        tf = 4
        [dynamics]
        A = {a.tolist()}
        B = {b.tolist()}
        [cost]
        Q = 1
        [bounds]
        x_upper = [{", ".join(["0.15"] * 10 + ["inf"] * 40)}]
        [boundary]
        x0 = {[0] * 10 + random.normal(size=40).tolist()}
"""
    return _write("wide_plant", text)


def everything() -> list[Path]:
    on_steps = [grid(168), grid(720), grid(8760), home(24), home(168)]
    return [*on_steps, house(soft=False), house(soft=True), servo(), drone(), wide_plant()]
