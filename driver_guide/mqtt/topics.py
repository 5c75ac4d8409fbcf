"""The topics, each below ``PREFIX/v1/``."""

VERSION = "v1"

DYNO_COMMAND = "dyno/command"
DYNO_STATE = "dyno/state"
RUN_COMMAND = "run/command"

# Who is there. The car and the analyser also send readings.
BENCH, CAR, ANALYSER, DYNO, SIMULATOR = "bench", "car", "analyser", "dyno", "simulator"


def presence(role: str) -> str:
    return f"{role}/presence"


def readings(role: str) -> str:
    return f"{role}/readings"


def resend(role: str) -> str:
    return f"{role}/resend"


def run(kind: str) -> str:
    return f"run/{kind}"
