"""English for the terms of titles in scripts that put no spaces between words."""

import re

_ENGLISH = {
    "time": "时间 時間 时刻 時刻",
    "sample": "采集 采样",
    "vehicle speed": "车速 車速 车辆速度",
    "speed": "速度",
    "engine speed": "发动机转速 エンジン回転数",
    "engine": "发动机",
    "nox": "氮氧化物 窒素酸化物",
    "sensor": "传感器 センサー センサ",
    "upstream": "上游 上流 入口 进口 原排",
    "downstream": "下游 下流 出口 尾排",
    "air flow": "进气量 进气流量 空气流量 吸入空気量",
    "fuel rate": "燃料流量 燃油流量",
    "exhaust flow": "排气流量 排气质量流量 排気流量 排ガス流量",
    "coolant": "冷却液 冷却水",
    "ambient": "环境 外気",
    "temperature": "温度",
    "odometer": "里程 走行距離",
    "latitude": "纬度 緯度",
    "longitude": "经度 経度",
    "average": "平均",
    "maximum": "最大 最高",
    "target": "目标 目標 设定",
    "limit": "限值 限速",
    "model": "模型 推定",
}
_TERMS = {term: english for english, terms in _ENGLISH.items() for term in terms.split()}
_ANY_TERM = re.compile("|".join(sorted(_TERMS, key=len, reverse=True)))


def translated(name: str) -> str:
    """Each term that is known becomes words of its own. All else stays as it is."""
    return name if name.isascii() else _ANY_TERM.sub(lambda term: f" {_TERMS[term[0]]} ", name)
