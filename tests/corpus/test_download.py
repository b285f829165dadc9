"""Downloads, from a server on loopback."""

import hashlib
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support import ROOT, dataset, execute, setting
from trimfill import TrimfillError
from trimfill.corpus.supplied import catalogue, downloads


@pytest.fixture
def server(monkeypatch):
    """`files` are served; `faults` lists, by name, what goes wrong in the first requests."""
    state = SimpleNamespace(files={}, faults={}, waits=[], paths=[], asked=Counter())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.rpartition("/")[2]
            state.asked[name] += 1
            state.paths.append(self.path)
            fault, body = (state.faults.get(name) or [None]).pop(0), state.files[name]
            status, retry_after = (
                fault if isinstance(fault, tuple) else (503 if fault == "busy" else 200, None)
            )
            self.send_response_only(status)
            self.send_header("Date", "Mon, 01 Jan 2024 12:00:00 GMT")
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write({"cut": body[:2], "altered": body[::-1]}.get(fault, body))

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=state.waits.append))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}/data/"
        yield state
        http.shutdown()


def download(server, folder):
    sums = {name: hashlib.sha256(body).hexdigest() for name, body in server.files.items()}
    downloads.download(server.url, folder, sums, lambda: None)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == server.files


def test_faults_are_retried_and_the_cache_is_checked(server, tmp_path):
    server.files, server.faults = {"a": b"first", "b": b"second"}, {"a": ["busy", "cut", "altered"]}
    download(server, tmp_path)
    (tmp_path / "b").write_bytes(b"spoilt")
    download(server, tmp_path)
    assert server.asked == {"a": 4, "b": 2}


def test_a_failed_download_keeps_nothing_unchecked_and_resumes(server, tmp_path):
    server.files, server.faults = {"a": b"first", "b": b"second"}, {"b": ["altered"] * 4}
    with pytest.raises(TrimfillError, match="/b could not be downloaded in 4 tries"):
        download(server, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    download(server, tmp_path)
    assert server.asked["a"] == 1


@pytest.mark.parametrize("fault", [(429, "90"), (403, "90"), (503, "Mon, 01 Jan 2024 12:01:30 GMT")])
def test_the_wait_is_as_long_as_the_host_asks(server, tmp_path, fault):
    server.files, server.faults = {"a": b"first"}, {"a": [fault]}
    download(server, tmp_path)
    assert server.waits == [90]


@pytest.mark.parametrize("fault", [(429, None), (429, "soon"), (502, None), "cut"])
def test_a_bad_spell_of_minutes_is_waited_out(server, tmp_path, fault):
    server.files, server.faults = {"a": b"first", "b": b"second"}, {"b": [fault] * 9}
    download(server, tmp_path)
    assert sum(server.waits) >= 300


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((404, None), "in 1 try: the host answered 404"),
        ((429, "86400"), "in 1 try: .* asks for a wait of 86,400 s"),
        ((429, "1"), "in 11 tries"),
    ],
)
def test_it_gives_up_where_waiting_cannot_help(server, tmp_path, fault, message):
    server.files, server.faults = {"a": b"first"}, {"a": [fault] * 20}
    with pytest.raises(TrimfillError, match=message):
        download(server, tmp_path)


@pytest.mark.slow
def test_the_workflow_downloads_the_collection(server, reference_data, tmp_path):
    server.files = {
        path.name: path.read_bytes() for path in (reference_data / "data" / "pairwise70").iterdir()
    }
    changes = setting(pairwise70_url=server.url, cache_dir=tmp_path / "cache", resamples=0, min_studies=100)
    said = execute("trimfill", "run", "--corpus", "pairwise70", *changes, cwd=tmp_path).stdout
    assert "Cochrane's terms of use" in said
    assert (
        server.asked == dict.fromkeys(catalogue.collection_of("pairwise70").checksums, 1)
        and len(server.asked) == 595
    )
    assert dataset(tmp_path / "results" / "pairwise70", "analyses").n.min() >= 100


def test_the_checksums_are_those_of_the_fields(reference_data):
    listed = catalogue.collection_of("fields").checksums
    assert {path.rpartition("/")[2]: checksum for path, checksum in listed.items()} == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in (reference_data / "data" / "fields").iterdir()
    }
    assert "Costello and Fox" in catalogue.credit_for([*listed.values()][:1])
    assert catalogue.credit_for(["0" * 64]) == ""


def assert_the_pages_quote(out, groups):
    """The findings by field, worked out again from the datasets. Only the intervals are the run's own."""
    field = dataset(out, "analyses").set_index("analysis_id").field

    def by_field(name, rows="analysis_id != ''"):
        return dataset(out, name).query(rows).set_index("analysis_id").groupby(field)

    imputes = by_field("fits", "estimator == 'L0'").k0.agg(lambda k0: (k0 > 0).mean())
    twins = by_field("controls", "estimator == 'L0' and twin == 'redrawn'").imputes.mean() / 20
    counts = by_field("caliper")[["below", "above", "twins_below", "twins_above"]].sum()
    ratio = counts.eval("above / below / (twins_above / twins_below)")
    medians = by_field("robma")[["prob_effect_no_bias", "prob_effect"]].median()
    account = (ROOT / "results" / "findings" / "README.md").read_text()
    for name, row in groups.iterrows():
        caliper = f"{ratio[name]:.2f} ({row.caliper_ratio_low:.2f} to {row.caliper_ratio_high:.2f})"
        cells = [
            name,
            f"{imputes[name]:.1%} ({twins[name]:.1%})",
            caliper,
            *map("{:.2f}".format, medians.loc[name]),
        ]
        assert f"| {' | '.join(cells)} |" in account
    said = f"{ratio.economics:.2f} in economics and {ratio.psychology:.2f} in psychology, with no clear jump"
    assert said in (ROOT / "README.md").read_text()
    assert groups.index[groups.caliper_ratio_low > 1].tolist() == ["economics", "psychology"]


@pytest.mark.slow
def test_the_workflow_on_the_fields(server, reference_data, tmp_path):
    server.files = {path.name: path.read_bytes() for path in (reference_data / "data" / "fields").iterdir()}
    quick = setting(resamples=0, detection=0)
    source = setting(fields_url=server.url, cache_dir=tmp_path / "cache")
    said = execute("trimfill", "run", "--corpus", "fields", *source, *quick, cwd=tmp_path).stdout
    out = tmp_path / "results" / "fields"
    assert server.asked == dict.fromkeys(server.files, 1)
    commit = "c3c2efa6b46bfccd63a734f059f9a0bee52bf4d4"
    assert f"/data/jasp-stats/jaspCochrane/{commit}/inst/database/continuous.RDS" in server.paths
    report = (out / "report.html").read_text()
    assert "CC BY 4.0" in said and "CC BY 4.0" in report
    assert "Study labels are lacking in 4 files, with 1,073 meta-analyses" in report

    groups = pd.read_csv(out / "tables" / "breakdown.csv", index_col="value")
    counts = {"ecology": 455, "economics": 327, "environment": 196, "medicine": 3_159, "psychology": 550}
    assert groups.analyses.to_dict() == counts
    assert 1.13 < groups.caliper_ratio["economics"] < 1.27
    assert_the_pages_quote(out, groups)
    analyses = dataset(out, "analyses").set_index("analysis_id")
    measures = dataset(out, "studies").groupby("analysis_id").measure.first().groupby(analyses.field).agg(set)
    assert measures.to_dict() == {field: {"ZCOR"} for field in counts} | {
        "medicine": {"SMD"},
        "ecology": {"SMD", "ZCOR", "ROM", "logOR", "IRR", "MD", "generic"},
    }

    expected = pd.read_csv(reference_data / "reference" / "fields.csv")
    in_list = expected.file.str.rpartition(".")[0] + "/" + expected.name
    ids = in_list.where(expected.file != "continuous.RDS", expected.name.str.replace(" | ", " / "))
    fits = dataset(out, "fits").query("estimator == 'L0'").set_index("analysis_id").loc[ids]
    assert len(fits) == 240 and analyses.file[ids].tolist() == expected.file.tolist()
    for name in ("n", "side", "k0"):
        assert fits[name].tolist() == expected[name].tolist()
    for name in ("theta", "theta_adj"):
        assert fits[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-8)
