import json
import shlex
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import phqueue as pq
from phqueue.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, *more, code=0):
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(line), *map(str, more)])
        out, err = capsys.readouterr()
        assert stop.value.code == code, err
        return err if code else json.loads(out) if "--json" in line else out

    return command


@pytest.fixture
def example(root):
    return root / "case_studies" / "example_log.csv"


def test_bellcore_through_a_real_process():
    arrival = "1,4.223608867,64.76315519,1862.56902,82474.05682"
    command = [sys.executable, "-m", "phqueue", "gigi1", "--json", "--arrival", arrival]
    done = subprocess.run([*command, "--service", "erlang(2, 2/0.7)"], capture_output=True)
    assert json.loads(done.stdout)["mean_wait"] == pytest.approx(1.936, rel=0.1)
    assert done.stderr == b""


@pytest.mark.parametrize("service", ["1", "[1, 2, 6]", "mean=1,scv=1", "exponential(1)", "expon()"])
def test_each_way_to_give_a_side(run, service):
    result = run("gigi1 --json --arrival 2 --service", service)
    assert (result["utilization"], result["mean_queue_length"]) == pytest.approx((0.5, 1))
    assert result["wait_percentiles"]["95"] == pytest.approx(4.605170)


def test_table_plot_and_range(run, tmp_path):
    text = run("gigi1 --arrival 'exponential(1)' --service 0.7,1 --range --plot q.png")
    assert "mean wait 1.667 1.667" in " ".join(text.split()) and "at least as wide" in text
    assert "-0" not in text and (tmp_path / "q.png").read_bytes().startswith(b"\x89PNG")


def test_a_warning_reaches_the_json(run):
    result = run("gigi1 --json --arrival 1 --service 0.7,0.49")
    assert "deterministic" in result["warnings"][0]


def test_several_servers_and_staffing(run):
    assert run("gigic --json --arrival 1/6 --service 1/3 --servers 3")[
        "prob_wait"
    ] == pytest.approx(4 / 9)
    assert run("gigic --json --arrival 1 --service 2 --servers 1 --capacity 1")[
        "prob_loss"
    ] == pytest.approx(2 / 3)
    assert run("staff --json --arrival 18 --service 180 --within 20")["servers"] == 14
    assert "79.6% missed" in " ".join(run("staff --arrival 18 --service 180 --within 20").split())


def test_a_fitted_law_goes_into_a_queue(run, tmp_path):
    (tmp_path / "x.txt").write_text("\n".join(map(str, pq.PhaseType.erlang(3, 6).rvs(800, 0))))
    assert run("fit x.txt --json --save law.json --plot fit.svg")["order"] == 3
    assert run("gigi1 --json --arrival 1 --service law.json")["mean_wait"] == pytest.approx(
        1 / 3, rel=0.1
    )
    assert run("fit --json --moments 1,3,15")["fitted_moments"] == pytest.approx([1, 3, 15])
    assert "2 phases" in run("fit 1,3,15")


def test_study(run, tmp_path):
    line = "study --json --arrival lognorm(0.8) --service gamma(a=2) --load 0.6 --counts 2,3,3:2"
    result = run(f"{line} --accuracy 0.01 --save s.csv --plot s.png")
    assert result["truth"]["utilization"] == pytest.approx(0.6) and result["moments_needed"] == [
        3,
        2,
    ]
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 4


def test_analyze(run, example):
    result = run("analyze --json --what-if-servers 2 --period 7200", example)
    assert result["observed"]["customers"] == 600 and result["warnings"] == []
    assert result["observed"]["mean_wait"] == result["replay"]["mean_wait"]
    assert result["what_if"]["model"]["mean_wait"] < result["model"]["mean_wait"] / 10
    assert result["periods"][0]["label"] == "08:00 to 10:00"
    overloaded = run("analyze --json --what-if-arrivals 2", example)
    assert overloaded["what_if"]["model"]["mean_wait"] is None
    assert "overloaded" in overloaded["warnings"][0]


def test_text_from_the_file_stays_text(run, example, tmp_path):
    name = "<script>x</script>[red]\x1b]0;t\x07 $\\frac$"
    lines = example.read_text().replace("arrival", f"arrival {name}").splitlines()
    lines[9] = lines[9][:-19] + "<img src=x onerror=1>"
    (tmp_path / "<b>.csv").write_text("\n".join(lines))
    text = run("analyze '<b>.csv' --report page.html")
    assert "<script>x</script>[red]" in text and "\x1b" not in text and "\x07" not in text

    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := (tmp_path / "page.html").read_text())
    assert not {"script", "b", "link", "a"} & {tag for tag, _ in tags} and "&lt;script&gt;" in page
    assert [a["src"][:15] for tag, a in tags if tag == "img"] == ["data:image/png;"] * 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gigi1 --arrival 1 --service 1.2", "load is 1.2"),
        ("gigi1 --arrival 2 --service 1,0.5", "variance"),
        ("gigi1 --arrival 1,3,5 --service 0.5", "third"),
        ("gigi1 --arrival '' --service 0.5", "empty"),
        ("gigi1 --arrival 1,x --service 0.5", "not a number"),
        ("gigi1 --arrival nan --service 0.5", "finite"),
        ("gigi1 --arrival 1 --service mean=0.5,cv=1", "scv"),
        ("gigi1 --arrival 1 --service 0.5 --plot q.doc", ".png"),
        ("gigi1 --arrival 1 --service 0.5 --plot no/q.png", "folder"),
        ("gigi1 --arrival 1 --service no.json", "no.json"),
        ("gigi1 --arrival 1", "--service"),
        ("gigic --arrival 1 --service 1 --servers 2.5", "integer"),
        ("staff --arrival 1 --service 1", "goal"),
        ("fit", "--moments"),
        ("fit 1,1.1 --order 3", "SCV"),
        ("fit 1,2 --column 2", "does not apply"),
        ("study --arrival 'gama(2)' --service 1", "gamma"),
        ("study --arrival 'gamma(-2)' --service 1", "gamma"),
        ("study --arrival gamma --service 1", "gamma(a, loc, scale)"),
        ("study --arrival \"gamma(open('x','w'))\" --service 1", "not a number"),
        ("analyze nothing.csv", "Check the path"),
    ],
)
def test_bad_input_exits_with_2(run, tmp_path, line, message):
    assert message in run(line, code=2)
    assert not list(tmp_path.iterdir())


def test_the_log_is_never_overwritten(run, example, tmp_path):
    (tmp_path / "log.csv").write_bytes(example.read_bytes())
    assert "would be lost" in run("analyze log.csv --report ./log.csv", code=2)
    assert (tmp_path / "log.csv").read_bytes() == example.read_bytes()
