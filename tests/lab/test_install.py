# SPDX-License-Identifier: BSD-3-Clause
"""Each way to get floorplane. Installs happen in private mount namespaces, without the checkout."""

import json
import os
import re
import subprocess

import pytest

from fplab.options import PROGRAMS, ROOT, Options, default_build

COMMANDS = [*PROGRAMS, "floorplane-demo", "floorplane-lab"]
CLEAN = {"PATH": "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def without_checkout(script, folder):
    hide = f"mount -t tmpfs none '{default_build()}'; mount -t tmpfs none '{ROOT}'"
    return run("unshare", "--mount", "sh", "-ec", script.replace("HIDE", hide), cwd=folder,
               env=CLEAN)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    staged = tmp_path_factory.mktemp("staged")
    run("meson", "install", "-C", default_build(), "--no-rebuild", "--destdir", staged)
    return staged / "usr/local"


def installed(prefix, script, folder):
    return without_checkout(f"mount --bind {prefix} /usr/local; HIDE; {script}", folder)


def test_installed_lab_runs(prefix, tmp_path):
    status = installed(prefix, "floorplane-lab -- fpctl status --json", tmp_path)
    assert len(json.loads(status)["workers"]) == 2


def test_installed_demo_runs(prefix, tmp_path):
    assert "every packet" in installed(prefix, "floorplane-demo", tmp_path)
    assert list(tmp_path.glob("*/*.pcap*"))


@pytest.mark.parametrize("command", COMMANDS)
def test_manual_page_has_the_options(prefix, command):
    page = (prefix / f"share/man/man1/{command}.1").read_text().replace("\\", "")
    assert ".SH NAME" in page and "--help" in page


@pytest.mark.parametrize("line, offered", [
    ("fpctl ca", ["calls", "cancel", "capture"]),
    ("fpctl --json floor ", ["export", "import", "queue", "revoke"]),
    ("fpctl top --int", ["--interval"]),
    ("fpctl capture call ", []),
    ("floorplane-dataplane --c", ["--check", "--config"]),
    ("floorplane-control --log-level d", ["debug"]),
])
def test_completion(prefix, line, offered):
    words = line.split(" ")
    script = f"""source {prefix}/share/bash-completion/completions/{words[0]}
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _floorplane "$1" "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
        echo "${{COMPREPLY[@]}}" """
    assert run("bash", "-c", script, "bash", *words,
               env={"PATH": Options().search_path()}).split() == offered


@pytest.mark.parametrize("program", PROGRAMS)
def test_program_is_hardened(prefix, program):
    elf = run("readelf", "--wide", "--segments", "--dynamic", "--dyn-syms",
              prefix / "bin" / program)
    for sign in ("GNU_RELRO", r"Flags: NOW PIE", r"GNU_STACK.* RW ", "__stack_chk_fail",
                 "printf_chk"):
        assert re.search(sign, elf), sign


@pytest.mark.slow
@pytest.mark.parametrize("daemon", ["control", "dataplane"])
def test_systemd_accepts_the_unit_and_finds_it_confined(prefix, tmp_path, daemon):
    unit = f"/usr/local/lib/systemd/system/floorplane-{daemon}.service"
    assert installed(prefix, f"systemd-analyze verify {unit} 2>&1", tmp_path) == ""
    installed(prefix, f"systemd-analyze security --offline=true --threshold=30 {unit}", tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(os.stat("/").st_uid != 0, reason="dpkg needs the real root user")
def test_packages_are_clean_and_run_the_demo_for_an_ordinary_user(tmp_path):
    packages = run(ROOT / "run", "deb").split()
    assert len(packages) >= 6
    run("cp", *packages, tmp_path)
    output = without_checkout("""
        mkdir layers; mount -t tmpfs none layers; mount -t tmpfs none /run
        for top in etc usr var; do
            mkdir layers/$top layers/$top.work
            mount -t overlay none /$top \
                -o lowerdir=/$top,upperdir=$PWD/layers/$top,workdir=$PWD/layers/$top.work
        done
        HIDE
        dpkg --install ./*.deb
        cd /var/tmp
        setpriv --reuid floorplane --regid floorplane --clear-groups floorplane-demo
        ls */*.pcap*
        dpkg --purge $(dpkg-query -W -f '${Package} ' '*floorplane*')
        """, tmp_path)
    assert ".pcap" in output


@pytest.mark.slow
def test_a_clone_runs_the_demo(tmp_path):
    run("git", "clone", ROOT.as_uri(), tmp_path / "clone")
    run("./run", "demo", cwd=tmp_path / "clone", env=CLEAN | {"HOME": os.environ["HOME"]})
    assert run("git", "status", "--porcelain", cwd=tmp_path / "clone") == ""
