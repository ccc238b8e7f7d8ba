"""A log that nobody reads costs lines of the log, and never an answer."""

import json
import os
import subprocess

from onshelf.app.log_writer import LogWriter
from tests.support.server import ONSHELF, fetch, free_port, serving, write_config


def test_dropped_lines_are_counted_once_the_reader_is_back():
    reading, writing = os.pipe()
    writer = LogWriter(writing, most_bytes=100_000)
    for number in range(1000):
        writer.write(json.dumps({"number": number, "padding": "x" * 1000}) + "\n")
    numbers, dropped = [], 0
    with open(reading) as pipe:
        while len(numbers) + dropped < 1000:
            line = json.loads(pipe.readline())
            if "number" in line:
                numbers.append(line["number"])
            else:
                dropped += int(line["message"].split()[0])
    writer.close()
    os.close(writing)
    assert numbers == sorted(numbers)
    assert numbers[0] == 0
    assert dropped == 1000 - len(numbers) > 0


def test_a_server_whose_log_is_not_read_goes_on_answering_and_can_be_stopped(tmp_path):
    port = free_port()
    config = write_config(tmp_path, 'members.north.catalog.type = "marc"', port)
    with subprocess.Popen([*ONSHELF, "serve", "-c", config], stderr=subprocess.PIPE, text=True) as server:
        try:
            assert any("is serving" in line for line in server.stderr)
            # Together these lines are several times what a pipe holds.
            statuses = {fetch(f"http://127.0.0.1:{port}/api/search?q={'x' * 500}")[0] for _ in range(300)}
            assert statuses == {502}
            assert fetch(f"http://127.0.0.1:{port}/health")[0] == 200
            server.terminate()
            assert server.wait(30) == 0
        finally:
            server.kill()


def test_a_shared_system_is_logged_once_and_each_member_is_counted(tmp_path):
    toml = 'systems.county.catalog.type = "marc"\n' + "".join(
        f'members.{code} = {{ system = "county", libraries = ["{code}"] }}\n' for code in ("ash", "bir")
    )
    with serving(tmp_path, toml) as server:
        for database in "all", "all", "ash":
            server.get("/api/search", q="tides", database=database)
        metrics = server.get("/metrics")[2].decode()
    logged = [json.loads(line).get("members") for line in server.log.splitlines()]
    assert [list(members) for members in logged if members] == [["county"], ["county"], ["ash"]]
    assert 'member="ash",state="error",system="catalog"} 3.0' in metrics
    assert 'member="bir",state="error",system="catalog"} 2.0' in metrics
