"""Clusters off their happy path. Every scheduler and worker here is the test's own."""

import contextlib
import json
import os
import re
import shutil
import socket
import ssl
import stat
import subprocess

import pytest

from tests.support import (
    ENVIRONMENT,
    LONG,
    ROOT,
    SMALL,
    assert_same_results,
    execute,
    resampled_parts,
    run_study,
    setting,
    wait_for,
)

distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
ON_SLURM = setting(scheduler="slurm", **{"jobqueue.interface": "lo", "jobqueue.jobs": 1})
QUIET = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def address_in(file):
    return json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]


@pytest.mark.slurm
@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"queue": "nope"}, "Slurm refused the Dask worker job: .*[Ii]nvalid partition"),
        ({"cores": 6, "memory": "2GB"}, "jobqueue.memory is 2GB for 6 cores"),
        (
            {"directives": "['--export=ALL,PYTHONHOME=/nowhere']"},
            "ended before its workers reached the scheduler",
        ),
    ],
)
def test_workers_that_cannot_start_end_the_run_with_the_cause(slurm, tmp_path, asked, message):
    changes = setting(**{f"jobqueue.{key}": value for key, value in asked.items()})
    assert re.search(
        message, run_study(*SMALL, *ON_SLURM, *changes, out=tmp_path, status=1, timeout=120).stderr
    )


@pytest.fixture
def as_a_user(slurm, tmp_path):
    """An environment with filters for squeue, and without root's sight of hidden partitions."""
    squeue, as_nobody = tmp_path / "squeue", "setpriv --reuid=nobody --regid=nogroup --clear-groups"
    squeue.write_text(f'#!/bin/sh\nexec {as_nobody} {shutil.which("squeue")} "$@"\n')
    squeue.chmod(0o755)
    env = ENVIRONMENT | {"PATH": f"{tmp_path}{os.pathsep}{ENVIRONMENT['PATH']}"}
    held = execute("sbatch", "--parsable", "--partition=hidden", "--hold", "--wrap=true").stdout.strip()
    seen = [execute("squeue", "--noheader", "--format=%i", env=each).stdout for each in (ENVIRONMENT, env)]
    execute("scancel", held)
    assert [held in each.split() for each in seen] == [True, False]
    return env | {"SQUEUE_PARTITION": "main", "SCANCEL_NAME": "another"}


@pytest.mark.slurm
def test_workers_on_a_hidden_partition_finish_the_run(small_run, as_a_user, tmp_path):
    # The job waits until the run has asked about it.
    asked = setting(**{"jobqueue.queue": "hidden", "jobqueue.directives": "['--begin=now+13']"})
    said = run_study(*SMALL, *ON_SLURM, *asked, out=tmp_path / "out", env=as_a_user).stdout
    assert "has ended" not in said
    assert_same_results(small_run, tmp_path / "out")
    wait_for(lambda: not execute("squeue", "--all", "--noheader").stdout, 30)


@pytest.mark.slurm
def test_a_stage_as_a_job_on_a_hidden_partition_is_seen_to_finish(as_a_user, tmp_path):
    profile = (ROOT / "workflow/profiles/slurm/config.yaml").read_text()
    (own := tmp_path / "profile").mkdir()
    (own / "config.yaml").write_text(f"{profile}default-resources:\n  slurm_partition: hidden\n")
    study = ["duval-tweedie", "--replications", 2, "--profile", own, "--out", tmp_path / "out"]
    done = execute("trimfill", "simulate", *study, "--cores", 1, env=as_a_user, timeout=150)
    assert "The tables and figures" in done.stdout
    assert (
        execute("squeue", "--noheader", "--states=all", "--sort=-i", "--format=%P").stdout.split()[0]
        == "hidden"
    )


@pytest.fixture
def with_slurm_workers(slurm, start, tmp_path):
    """A run whose one worker job has begun to work: the process, its folder and the job."""
    out = tmp_path / "a run's 100% {folder}"
    run = start("trimfill", "run", *LONG, *ON_SLURM, *setting(**{"jobqueue.cores": 2}), "--out", out)
    wait_for(lambda: any(out.glob("corpus/*.parquet")) or run.poll() is not None)
    assert run.poll() is None, run.communicate()[0]
    job = execute("squeue", "--noheader", "--format=%i").stdout.strip()
    yield run, out, job
    execute("scancel", job)


@pytest.mark.slurm
def test_our_scheduler_turns_strangers_away(with_slurm_workers):
    run, out, job = with_slurm_workers
    script = execute("scontrol", "write", "batch_script", job, "-").stdout
    port = re.search(r"://127\.0\.0\.1:(\d+)", script)[1]
    for scheme, security in [("tcp", None), ("tls", distributed.Security.temporary())]:
        with pytest.raises(OSError):
            distributed.Client(
                f"{scheme}://127.0.0.1:{port}", security=security, timeout=2, set_as_default=False
            )

    # Dask's client distrusts the scheduler before it is judged itself, so this stranger trusts anyone.
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
    plain = socket.create_connection(("127.0.0.1", int(port)), timeout=60)
    with contextlib.suppress(ssl.SSLError, ConnectionError), trusting.wrap_socket(plain) as stranger:
        assert stranger.recv(1) == b"", "the scheduler began its handshake"

    (secrets,) = out.glob(".trimfill/tls-*")
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o700
    files = {name: str(secrets / name) for name in ("ca_file", "cert", "key")}
    own = distributed.Security(
        tls_ca_file=files["ca_file"], tls_client_cert=files["cert"], tls_client_key=files["key"]
    )
    distributed.Client(f"tls://127.0.0.1:{port}", security=own, set_as_default=False).close()
    run.terminate()
    run.communicate(timeout=120)
    assert not secrets.exists()
    wait_for(lambda: not execute("squeue", "--noheader").stdout)


@pytest.mark.slurm
def test_a_worker_job_is_replaced_at_its_time_limit(undisturbed, with_slurm_workers):
    run, out, job = with_slurm_workers
    memory = execute("squeue", "--noheader", "--format=%m").stdout.strip()
    # Held here, the run cannot finish before Slurm enforces the limit.
    execute("scontrol", "update", f"jobid={job}", "EndTime=now+1")
    run.suspend()
    wait_for(lambda: execute("squeue", "-h", "-j", job, "-t", "all", "-o", "%T").stdout.strip() == "TIMEOUT")
    run.resume()
    said = run.communicate(timeout=240)[0]
    assert run.returncode == 0 and f"Slurm job {job} has ended" in said, said
    assert memory == "4G"
    assert_same_results(undisturbed, out)
    assert not any(out.glob(".trimfill/tls-*"))
    wait_for(lambda: not execute("squeue", "--noheader").stdout)


@pytest.mark.slow
def test_workers_paused_for_memory_end_the_run(start, tmp_path):
    local = ["--host", "127.0.0.1", *QUIET, "--scheduler-file", tmp_path / "scheduler.json"]
    start("dask", "scheduler", "--port", "0", *local)
    start("dask", "worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "40MB", *local)
    scheduler = setting(scheduler=address_in(tmp_path / "scheduler.json"))
    failed = run_study(*SMALL, *scheduler, out=tmp_path / "out", status=1, timeout=120)
    assert "paused every worker for want of memory" in failed.stderr


@pytest.mark.slow
def test_a_secured_scheduler_is_reached_with_the_users_dask_settings(small_run, start, tmp_path):
    variables = {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
    made = distributed.Security.temporary()
    for name, text in {"cert": made.tls_ca_file, "key": made.tls_client_key}.items():
        (tmp_path / name).write_text(text)
        for role in ("CLIENT", "SCHEDULER", "WORKER"):
            variables[f"DASK_DISTRIBUTED__COMM__TLS__{role}__{name.upper()}"] = str(tmp_path / name)
    variables["DASK_DISTRIBUTED__COMM__TLS__CA_FILE"] = str(tmp_path / "cert")
    secured = ["env", *(f"{name}={value}" for name, value in variables.items())]
    local = [
        "--host",
        "127.0.0.1",
        "--protocol",
        "tls",
        *QUIET,
        "--scheduler-file",
        tmp_path / "scheduler.json",
    ]
    start(*secured, "dask", "scheduler", "--port", "0", *local)
    start(*secured, "dask", "worker", "--nthreads", "1", "--no-nanny", *local)
    address, out = address_in(tmp_path / "scheduler.json"), tmp_path / "out"

    refused = run_study(*SMALL, *setting(scheduler=address, connect_timeout=2), out=out, status=1)
    assert "distributed.comm.tls" in refused.stderr
    run_study(
        *SMALL, *setting(scheduler=address.removeprefix("tls://")), out=out, env=ENVIRONMENT | variables
    )
    assert_same_results(small_run, out)


@pytest.fixture
def hosts():
    """Three network namespaces on one bridge, which lies in the first. None has a way out."""
    names = [f"trimfill-{os.getpid()}-{number}" for number in range(3)]
    if (
        not shutil.which("ip")
        or subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode
    ):
        pytest.skip("network namespaces need root and iproute2")

    def ip(number, command):
        execute("ip", "-n", names[number], *command.split())

    try:
        ip(0, "link add net type bridge")
        for number in (1, 2):
            execute("ip", "netns", "add", names[number])
            ip(0, f"link add to{number} type veth peer name net netns {names[number]}")
            ip(0, f"link set to{number} master net up")
        for number in range(3):
            for command in (
                f"address add 192.0.2.{number + 1}/24 dev net",
                "link set net up",
                "link set lo up",
            ):
                ip(number, command)
        yield [["ip", "netns", "exec", name] for name in names], ip
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@pytest.fixture
def resampling_on_hosts(hosts, start, tmp_path):
    """Start a scheduler on the first host and a run on any, and return once the run is in mid-stage."""
    (on, _), out, file = hosts, tmp_path / "out", tmp_path / "scheduler.json"
    common = ["--interface", "net", *QUIET, "--scheduler-file", file]

    def begin(run_on, workers_on):
        start(*on[0], "dask", "scheduler", *common)
        workers = [
            start(*on[host], "dask", "worker", "--nthreads", "1", "--no-nanny", *common)
            for host in workers_on
        ]
        run = start(*on[run_on], "trimfill", "run", *LONG, *setting(scheduler=address_in(file)), "--out", out)
        wait_for(lambda: run.poll() is not None or resampled_parts(out) > 1, 600)
        assert run.poll() is None, run.communicate()[0]
        # All have been at work, and so have loaded the stages' libraries.
        assert all(any("libarrow" in each.path for each in one.memory_maps()) for one in workers)
        return run, out

    return begin


@pytest.mark.slow
def test_on_three_hosts_a_worker_whose_link_is_cut_is_named_and_changes_no_result(
    undisturbed, hosts, resampling_on_hosts
):
    (_, ip), (run, out) = hosts, resampling_on_hosts(run_on=0, workers_on=(1, 2))
    ip(0, "link set to1 down")
    assert not (out / "p_values").exists()
    said = run.communicate(timeout=900)[0]
    assert run.returncode == 0, said
    assert re.findall(r"The Dask worker at tcp://([\d.]+):\d+ has gone", said) == ["192.0.2.2"]
    assert_same_results(undisturbed, out)
    execute("trimfill", "verify", out)


@pytest.mark.slow
def test_a_run_whose_own_link_is_cut_stops_and_goes_on(undisturbed, hosts, resampling_on_hosts):
    (_, ip), (run, out) = hosts, resampling_on_hosts(run_on=1, workers_on=(2,))
    ip(0, "link set to1 down")
    said = run.communicate(timeout=300)[0]
    assert run.returncode == 1 and "Traceback" not in said, said
    assert "the connection to the Dask scheduler was lost" in said
    assert "resumed" in run_study(*LONG, out=out).stdout
    assert_same_results(undisturbed, out)
