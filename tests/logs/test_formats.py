import gzip
import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from fadetree import InputError, read_logs

SAMPLES = Path(__file__).with_name("samples")
LOST = {0, 4, 5, 18, 19}  # of 20, so at both ends too


def unix_ping(
    header,
    reply,
    first,
    timeout=None,
    summary="20 packets transmitted, 15 packets received, 25% packet loss",
):
    lines = [
        timeout and timeout.format(k + first) if k in LOST else reply.format(k + first, 10 + k)
        for k in range(20)
    ]
    return "\n".join(
        [header, *filter(None, lines), "", "--- 10.0.0.1 ping statistics ---", summary, ""]
    )


def windows_ping(header, reply, failures, statistics):
    lines = [failures[k % 2] if k in LOST else reply.format(10 + k) for k in range(20)]
    return "\n".join(["C:\\Users\\a>ping -n 20 10.0.0.1", "", header, *lines, "", *statistics, ""])


def irtt():
    trips = [
        {"seqno": k, "lost": ["true_up", "true_down"][k % 2] if k in LOST else "false"}
        | {"delay": {} if k in LOST else {"rtt": (10 + k) * 10**6}}
        for k in range(20)
    ]
    return {
        "version": {"irtt": "0.9.0"},
        "config": {"params": {"interval": 10**8}},
        "round_trips": trips,
    }


LINUX = "64 bytes from 10.0.0.1: icmp_seq={} ttl=64 time={} ms"
PINGS = {
    "Linux": unix_ping(
        "PING 10.0.0.1 (10.0.0.1) 56(84) bytes of data.",
        LINUX,
        1,
        "From 10.0.0.2 icmp_seq={} Destination Host Unreachable",
        "20 packets transmitted, 15 received, +5 errors, 25% packet loss, time 19004ms",
    ),
    "macOS": unix_ping(
        "PING 10.0.0.1 (10.0.0.1): 56 data bytes", LINUX, 0, "Request timeout for icmp_seq {}"
    ),
    "BusyBox": unix_ping("PING 10.0.0.1 (10.0.0.1): 56 data bytes", LINUX.replace("icmp_", ""), 0),
    "Windows": windows_ping(
        "Pinging 10.0.0.1 with 32 bytes of data:",
        "Reply from 10.0.0.1: bytes=32 time={}ms TTL=64",
        ["Request timed out.", "Reply from 10.0.0.2: Destination host unreachable."],
        [
            "Ping statistics for 10.0.0.1:",
            "    Packets: Sent = 20, Received = 17, Lost = 3 (15% loss),",
            "Approximate round trip times in milli-seconds:",
            "    Minimum = 1ms, Maximum = 2ms, Average = 1ms",
        ],
    ),
    "German Windows": windows_ping(
        "Ping wird ausgeführt für 10.0.0.1 mit 32 Bytes Daten:",
        "Antwort von 10.0.0.1: Bytes=32 Zeit={}ms TTL=64",
        ["Zeitüberschreitung der Anforderung.", "Allgemeiner Fehler."],
        [
            "Ping-Statistik für 10.0.0.1:",
            "    Pakete: Gesendet = 20, Empfangen = 15, Verloren = 5",
            "    (25% Verlust),",
        ],
    ),
    "irtt": json.dumps(irtt(), indent=1),
    "irtt on one line": json.dumps(irtt()),
}
SAVED = {
    "UTF-8": str.encode,
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page and CR": lambda text: text.replace("\n", "\r").encode("cp850"),
    "BOM and gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", PINGS)
def test_ping_and_irtt_need_no_option(count, name, saved):
    content = SAVED[saved](PINGS[name])
    assert count(content)[0] == (20, 5, 1)
    assert count(content, deadline=25)[0] == (20, 7, 1)


@pytest.mark.parametrize("name", PINGS)
def test_a_file_cut_off_anywhere_is_counted_up_to_there(count, name):
    text = PINGS[name]
    for end in range(len(text) // 2, len(text), 7):
        packets, lost, _ = count(text[:end])[0]
        assert packets <= 20 and lost == sum(k < packets for k in LOST), text[end - 60 : end]


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.txt")), ids=lambda path: path.stem)
def test_recordings_of_the_real_ping_agree_with_its_summary(count, path):
    """They were made between two network namespaces, with a rule that drops 4 packets of 10."""
    sent, answered = map(
        int, re.search(r"(\d+) packets transmitted, (\d+)", path.read_text()).groups()
    )
    assert count(path.read_text())[0] == (sent, sent - answered, 1) == (30, 12, 1)


@pytest.mark.skipif(not shutil.which("ping"), reason="needs ping")
def test_the_real_ping_on_loopback_through_standard_input():
    ping = subprocess.run(["ping", "-c", "4", "-i", "0.2", "127.0.0.1"], capture_output=True)
    if ping.returncode:
        pytest.skip("ping may not open a socket here")
    command = [Path(sys.executable).with_name("fadetree"), "describe", "-"]
    value = pd.read_csv(
        io.BytesIO(subprocess.check_output(command, input=ping.stdout)), index_col=0
    )["value"]
    assert (value["packets"], value["lost"]) == (4, 0)
    assert value["period_s"] > 0.19


def test_ping_s_wraps_late_replies_duplicates_and_second_calls(count, tmp_path):
    lines = [
        f"[{1.7e9 + k / 100 + rtt / 1000:.6f}] " + LINUX.format(k % 65536, rtt)
        for k in range(1, 66_001)
        for rtt in [5 + k // 1000]
        if k not in (65_535, 65_536)
    ]
    lines[50:52] = "no answer yet for icmp_seq=51", lines[51], lines[50], lines[50] + " (DUP!)"
    assert count("\n".join(lines))[0] == (66_000, 2, 1)
    assert read_logs(tmp_path / "log").traces[0].period_s == pytest.approx(0.01, rel=1e-6)
    assert count(PINGS["Linux"] + PINGS["macOS"])[0] == (40, 10, 2)
    assert count(PINGS["Windows"] * 2)[0] == (40, 10, 2)


def test_json_lines_have_dotted_columns_and_may_leave_out_a_zero(count):
    uplinks = [
        {"up": ({"f_cnt": k} if k else {}) | {"rx": [{"snr": k / 2}]}}
        for k in range(20)
        if k not in (4, 5)
    ]
    lines = [
        json.dumps(record) for record in [*uplinks[:9], {"status": {"battery": 3}}, *uplinks[9:]]
    ]
    for text in ("\n".join(lines) + '\n{"up": {"f_c', f"[{','.join(lines)}]"):
        for save in SAVED.values():
            counts, report = count(save(text), signal="up.rx.0.snr", sequence="up.f_cnt")
            assert counts == (20, 2, 1) and "missing counter for 0 on 1 row" in report


FRAME = pd.DataFrame(
    {
        "when": pd.date_range("2025-03-01", periods=20, freq="100ms"),
        "ok": [k not in LOST for k in range(20)],
        "snr": [1.234, 500] * 10,
    }
)


def test_a_workbook_is_read_below_its_title_and_past_its_cover(count, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Hall 3"]}).to_excel(book, sheet_name="Cover")
        FRAME.to_excel(book, sheet_name="Log", startrow=2, startcol=1, index=False)
        book.sheets["Log"]["A1"] = "Survey 7"
    content = (tmp_path / "book.xlsx").read_bytes()
    counts, report = count(content, signal="snr", delivered="ok", time="when")
    assert counts == (20, 5, 1) and "100 ms apart" in report and "'Log' of 2 sheets" in report
    with pytest.raises(InputError, match="damaged workbook"):
        count(content[:-50], delivered="ok")


def test_parquet_is_read_with_its_times_and_structs(count):
    content = FRAME.assign(rx=[{"snr": value} for value in FRAME["snr"]]).to_parquet()
    counts, report = count(content, signal="rx.snr", delivered="ok", time="when")
    assert counts == (20, 5, 1) and "100 ms apart" in report
    with pytest.raises(InputError, match="cut-off Parquet"):
        count(content[:-50], delivered="ok")


def test_a_missing_library_is_named_with_its_extra(count, monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"fadetree\[parquet\]"):
        count(content, delivered="ok")


@pytest.mark.parametrize(
    "text",
    [
        "Connecting to host a, port 5201\n[ ID] Interval    Transfer\n[  5] 0.00-1.00 sec",
        '{"start": {"connected": [], "test_start": {}}}',
    ],
)
def test_iperf_is_refused_with_the_reason(count, text):
    with pytest.raises(InputError, match="only counts"):
        count(text)
