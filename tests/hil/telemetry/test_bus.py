import json
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import zmq

import hil
from hil.telemetry.bus import Publisher
from tests.support import PATIENT_FLAGS, SHORT_FLAGS, background, cli, free_endpoint, read_partly, wait_until_flying

pytestmark = pytest.mark.slow

LIVE = ["run", "energy-deploy", "--clock", "realtime", *PATIENT_FLAGS]


@contextmanager
def plain_subscriber(endpoint, queue=0):
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.linger = 0
        socket.rcvtimeo = 60_000
        socket.rcvhwm = queue
        socket.reconnect_ivl = 10
        socket.subscribe(b"")
        socket.connect(endpoint)
        yield socket


def test_a_plain_subscriber_that_joins_late_learns_the_run_and_gets_the_logged_samples():
    def no_constants(name):
        raise AssertionError(name)

    endpoint = free_endpoint()
    heard = {b"run": [], b"sample": [], b"event": []}
    with background(*LIVE, "--publish", endpoint, "--out", "run.mcap") as run:
        wait_until_flying("run.mcap")
        with plain_subscriber(endpoint) as socket:
            while not (heard[b"run"] and "summary" in heard[b"run"][-1]):
                topic, data = socket.recv_multipart()
                heard[topic].append(json.loads(data, parse_constant=no_constants))
                if len(heard[b"run"]) == 3 and topic == b"run":
                    run.terminate()
        run.wait()
    log = hil.read_log("run.mcap")
    samples = heard[b"sample"]
    assert heard[b"run"][0]["scenario"]["control"]["kp"] == 2 and heard[b"run"][0]["rig"]["rate_hz"] == 1000
    assert all(isinstance(message["timestamp"], float) for messages in heard.values() for message in messages)
    assert all(isinstance(value, int | float) for value in samples[0].values())
    assert [sample["length_m"] for sample in samples] == log["length_m"][samples[0]["seq"] :].tolist()
    assert samples[0]["seq"] > 0 and heard[b"event"][-1]["name"] == "done"


def test_a_stalled_subscriber_and_an_open_monitor_leave_the_log_whole():
    endpoint = free_endpoint()
    with (
        plain_subscriber(endpoint, queue=1) as stalled,
        background("monitor", "--from", endpoint, "--port", 0) as monitor,
    ):
        monitor.stdout.readline()
        summary = json.loads(cli("run", "energy-deploy", "--publish", endpoint, "--json").stdout)
        heard = 0
        while stalled.poll(200):
            heard += stalled.recv_multipart()[0] == b"sample"
    assert 0 < heard < summary["ticks"]
    assert np.array_equal(hil.read_log(summary["log"], ["seq"])["seq"], np.arange(summary["ticks"]))


def test_parallel_runs_find_their_own_ports_but_a_named_one_must_be_free():
    first = Publisher(None)
    second = Publisher(None)
    assert first.endpoint != second.endpoint and second.endpoint.startswith("tcp://127.0.0.1:")
    assert (
        "--publish"
        in cli("run", "energy-deploy", *SHORT_FLAGS, "--publish", second.endpoint, "--out", "a.mcap", status=2).stderr
    )
    assert not Path("a.mcap").exists()
    first.close()
    second.close()


def test_subscribe_yields_until_the_run_ends():
    endpoint = free_endpoint()
    with background(*LIVE, *SHORT_FLAGS, "--publish", endpoint, "--out", "run.mcap") as run:
        heard = list(hil.subscribe(endpoint, ("sample",), timeout_s=60))
        run.wait()
    assert {topic for topic, _ in heard} == {"sample"}
    assert heard[-1][1]["seq"] == len(hil.read_log("run.mcap")) - 1


def test_record_keeps_what_the_run_logged_and_it_can_be_reported():
    endpoint = free_endpoint()
    with background("record", "--from", endpoint, "--out", "far.mcap", "--json") as record:
        record.stderr.readline()
        cli(*LIVE, *SHORT_FLAGS, "--publish", endpoint, "--out", "near.mcap")
        found = json.loads(record.communicate()[0])
    near = hil.read_log("near.mcap")
    far = read_partly("far.mcap")
    assert found["ended"] and found["samples"] + found["missed"] == len(near)
    assert np.array_equal(far["tension_N"], near["tension_N"][found["missed"] :]) and far.summary == near.summary
    cli("report", "far.mcap", "--to", "far.png", "--panel", "length")


def test_record_reports_gaps_and_skips_what_is_not_ours():
    endpoint = free_endpoint()
    run = {"timestamp": 0.0, "format": 1, "version": "0", "kind": "run", "name": "x", "columns": ["seq", "time_s"]}
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.bind(endpoint)

        def publish():
            socket.recv()
            for junk in ([b"sample"], [b"sample", b"\xff"], [b"run", b"[]"], [b"run", b'{"timestamp": 1}']):
                socket.send_multipart(junk)
            socket.send_multipart([b"run", json.dumps(run).encode()])
            for seq in (2, 3, 7, 8):
                socket.send_multipart([b"sample", json.dumps({"timestamp": seq, "seq": seq, "time_s": 0}).encode()])
            socket.send_multipart([b"run", json.dumps(run | {"summary": {"ticks": 10}}).encode()])

        (publisher := threading.Thread(target=publish)).start()
        said = cli("record", "--from", endpoint, "--out", "far.mcap").stdout
        publisher.join()
    assert said == "4 samples in far.mcap; missed 6 (seq 0 to 1, 4 to 6, 9 to 9)\n"
    with pytest.warns(hil.LogWarning, match="5 samples are missing"):
        assert [event["kind"] for event in hil.read_log("far.mcap").events] == 3 * ["gap"]
