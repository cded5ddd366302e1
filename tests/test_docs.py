"""The manual's commands run, and its links and requests hold."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from owlrx.request import Analysis
from owlrx.tables.read import read_table
from owlrx.training import check_training
from tests.real_data import real_file
from tests.service.processes import Program, environment, free_port, is_alive, wait_for

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]
# In this order, since later pages use the tutorial's files.
RUNNABLE = ["README.md", "docs/tutorial.md", "docs/clients.md", "docs/cds-hooks.md"]
WORKED = re.findall(
    r"<!-- data: (\S+) -->\n```json\n(.*?)```", (ROOT / "docs/trials.md").read_text(), re.S
)


class Demo(Program):
    def is_up(self):
        return "Ctrl-C stops" in self.log


def blocks(page, language):
    """Those that install or start owlrx are left out: the fixture has done that."""
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)
    return [block for block in found if not re.search(r"^(make|pip) ", block, re.M)]


def run(command, folder):
    done = subprocess.run(command, cwd=folder, env=environment({}), capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not on PATH")
def test_make_run_and_the_manuals_commands_work_and_ctrl_c_ends_it_all(tmp_path):
    port = free_port()
    (tmp_path / ".venv").symlink_to(sys.prefix)
    command = ["make", "-C", str(ROOT), "run", f"ARGS=--port {port}"]
    with Demo(command, tmp_path / "demo.log", {"data_dir": tmp_path / "owlrx-data"}) as demo:
        pasted = re.search(r"^ +(curl .*)$", demo.log, re.M)[1]
        assert '"recommended"' in run(["bash", "-c", pasted], tmp_path)
        for page in RUNNABLE:
            shell = "".join(blocks(page, "sh")).replace(":8000", f":{port}")
            assert shell
            run(["bash", "-eo", "pipefail", "-c", shell], tmp_path)
            for program in blocks(page, "python"):
                run([sys.executable, "-c", program.replace(":8000", f":{port}")], tmp_path)
        family = demo.signal_all(signal.SIGINT)
        wait_for(lambda: not any(map(is_alive, family)), 60)
    assert "Traceback" not in demo.log
    assert len((tmp_path / "scores.csv").read_text().splitlines()) == 201


@pytest.mark.parametrize(("name", "request_json"), WORKED, ids=[name for name, _ in WORKED])
def test_each_worked_request_is_accepted(name, request_json):
    trial = check_training(read_table(real_file(name)), Analysis.model_validate_json(request_json))
    assert len(trial) > 500


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", file.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], target
