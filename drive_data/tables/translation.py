"""English for the terms of titles in Chinese, Japanese and Korean, which need no spaces between words."""

import re
from dataclasses import replace

from drive_data.files.text import Text

_ENGLISH = {
    "time": "时间 時間 时刻 時刻 시간",
    "sample": "采集 采样",
    "vehicle speed": "车速 車速 车辆速度 차속",
    "speed": "速度 속도",
    "engine speed": "发动机转速 エンジン回転数 引擎轉速 엔진회전수",
    "engine": "发动机",
    "nox": "氮氧化物 窒素酸化物",
    "sensor": "传感器 センサー センサ",
    "upstream": "上游 上流 入口 进口 原排 触媒前 전단",
    "downstream": "下游 下流 出口 尾排 触媒後 후단",
    "air flow": "进气量 进气流量 空气流量 吸入空気量",
    "fuel rate": "燃料流量 燃油流量",
    "exhaust flow": "排气流量 排气质量流量 排気流量 排ガス流量 排氣流量 배기유량",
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
_CODE_PAGES, _START_BYTES, _FEWEST_TERMS = ("gb18030", "cp932", "cp950", "cp949"), 20_000, 2


def in_its_code_page(text: Text) -> Text:
    """A file that is no Unicode is taken for Western European, unless another code page shows known terms in it."""
    for encoding in _CODE_PAGES if text.encoding == "cp1252" else ():
        start = text.content[:_START_BYTES].decode(encoding, errors="replace")
        if len(set(_ANY_TERM.findall(start))) >= _FEWEST_TERMS:
            return replace(text, encoding=encoding)
    return text


def translated(name: str) -> str:
    """Each term that is known becomes words of its own. All else stays as it is."""
    return name if name.isascii() else _ANY_TERM.sub(lambda term: f" {_TERMS[term[0]]} ", name)
