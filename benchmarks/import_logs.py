"""Time and peak memory of `dopingbench inspect` on generated logs of 10 and 100 hours, each in a new process.

The peer is Python's csv module, which only splits the same file into cells and keeps nothing. Needs Unix.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2025, 2, 28, 20)


def signals(n):
    """Speed, air, fuel and two NOx sensors at the nth sample."""
    return 20 + n % 97, 10 + n % 4001 / 100, n % 211 / 20, 100 + n % 613, 1 + n % 89


def vcds(seconds):
    ids = ("IDE00075", "IDE00371", "IDE04098", "ENG247045", *(f"IDE9000{n}" for n in range(8)))
    yield "Marker," + "".join(f"TIME,Loc. {name}," for name in ids)
    yield "," + "STAMP,name," * len(ids)
    yield ",, km/h,, l/h,, ,, kg/h," + ", bar," * 8
    for n in range(2 * seconds):
        (speed, air, fuel, one, two), t = signals(n), n / 2
        yield (
            f",{t},{speed},{t},{fuel},{t},NOx11:{one} ppm / NOx21:{two} ppm,{t},{air * 3.7:.1f},"
            + f"{t},1.5," * 8
        )


def torque(seconds):
    yield "Device Time,Speed (OBD)(km/h),Mass Air Flow Rate(g/s),Fuel flow rate/hour(l/hr),NOx Post SCR(ppm)"
    for n in range(seconds):
        speed, air, fuel, _, two = signals(n)
        yield f"{START + timedelta(seconds=n):%d-%b-%Y %H:%M:%S}.400,{speed},{air:.2f},{fuel},{two if n % 9 else '-'}"


def car_scanner(seconds):
    yield '"SECONDS";"PID";"VALUE";"UNITS"'
    names = (
        ("Vehicle speed", "km/h"),
        ("MAF", "g/sec"),
        ("Fuel rate", "L/h"),
        ("NOx 1", "ppm"),
        ("NOx 2", "ppm"),
    )
    for n in range(seconds):
        for (name, unit), value in zip(names, signals(n), strict=True):
            yield f'"{n}.030000";"{name}";"{value:g}";"{unit}"'


def loladrives(seconds):
    for n in range(seconds):
        speed, air, fuel, one, two = signals(n)
        pids = (f"0D{speed:02X}", f"10{round(air * 100):04X}", f"5E{round(fuel * 20):04X}")
        for pid in (*pids, f"8303{one:04X}{two:04X}00000000"):
            yield f'{{"source":"obd","type":"OBD_RESPONSE","timestamp":{n * 10**9},"data":{{"bytes":"41{pid}"}}}}'


def raw(seconds):
    yield "time_s,event,request,reply\n0,start,,"
    for n in range(2 * seconds):
        speed, air, _, one, two = signals(n)
        data = f"10410D{speed:02X}8303{one:04X}{two:04X}0000000010{round(air * 100):04X}55555555"
        yield f"{n / 2},reply,010D8310,010D8310/7E810{data[:14]}/7E821{data[14:28]}/7E822{data[28:42]}//"


def trip(seconds):
    yield "time_s,speed_kmh,nox_mg_s,air_g_s,fuel_g_s,nox1_ppm,nox2_ppm"
    for n in range(seconds):
        speed, air, fuel, one, two = signals(n)
        yield f"{n},{speed},{air * two / 630:.6f},{air:.2f},{fuel},{one},{two}"


def inspect(path):
    """Seconds of processor time, peak MB, and the result."""
    command = [sys.executable, "-m", "dopingbench", "inspect", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        result,
    )


def split_only_s(path):
    started = time.process_time()
    with path.open(newline="") as file:
        for _ in csv.reader(file, delimiter=";" if path.stem == "car_scanner" else ","):
            pass
    return time.process_time() - started


def main():
    print(f"{'format':12} {'hours':>5} {'file MB':>8} {'CPU s':>6} {'peak MB':>8} {'x csv':>6}  against 10 h")
    with tempfile.TemporaryDirectory() as folder:
        for lines in (vcds, torque, car_scanner, loladrives, raw, trip):
            path, first = Path(folder, f"{lines.__name__}.log"), None
            for hours in (10, 100):
                with path.open("w") as file:
                    file.writelines(f"{line}\n" for line in lines(hours * 3600))
                cpu_s, peak_mb, result = inspect(path)
                if result["duration_s"] != hours * 3600 or result["nox_coverage"] < 0.99:
                    sys.exit(f"{path.stem} was misread: {result}")
                growth = f"{cpu_s / first[0]:.1f}x time, {peak_mb / first[1]:.1f}x memory" if first else ""
                first = first or (cpu_s, peak_mb)
                print(
                    f"{path.stem:12} {hours:5} {path.stat().st_size / 1e6:8.0f} {cpu_s:6.2f} {peak_mb:8.0f} "
                    f"{cpu_s / split_only_s(path):6.1f}  {growth}"
                )
            path.unlink()


if __name__ == "__main__":
    main()
