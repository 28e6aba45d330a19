# SPDX-License-Identifier: BSD-3-Clause
"""The shipped dashboard and alert rules, against what the daemons export."""

import json
import re
import subprocess

import yaml

from fplab.options import ROOT
from support import metrics

FOLDER = ROOT / "config/monitoring"


def dashboard_queries():
    panels = json.loads((FOLDER / "grafana.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel.get("targets", [])]


def alerts():
    groups = yaml.safe_load((FOLDER / "alerts.yaml").read_text())["groups"]
    return {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}


def test_promtool_accepts_the_rules_and_every_query(tmp_path):
    rules = [{"record": f"query{number}", "expr": query.replace("$__rate_interval", "1m")}
             for number, query in enumerate(dashboard_queries())]
    queries = tmp_path / "queries.yaml"
    queries.write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    subprocess.run(["promtool", "check", "rules", queries], check=True)
    subprocess.run(["promtool", "check", "config", FOLDER / "prometheus.yaml"], check=True)


def test_every_metric_and_reason_that_they_name_is_exported(lab):
    pages = (metrics.page(lab.dataplane, metrics.DATAPLANE)
             + metrics.page(lab.control, metrics.CONTROL))
    queries = " ".join([*dashboard_queries(), *alerts().values()])
    names = set(re.findall(r"\b(?:floorplane|process)_\w+", queries))
    reasons = set("|".join(re.findall(r'reason=~"(.*?)"', queries)).split("|"))
    assert len(names) > 30
    assert {name.removesuffix("_bucket") for name in names} <= set(re.findall(r"TYPE (\w+)", pages))
    assert reasons <= set(re.findall(r'reason="(\w+)"', pages))


def test_the_manual_explains_every_alert_and_drop_reason(lab):
    reasons = re.findall(r'reason="(\w+)"', metrics.page(lab.dataplane, metrics.DATAPLANE))
    explained = re.findall(r"`(\w+)`", (ROOT / "docs/operating.md").read_text())
    assert {*alerts(), *reasons} <= set(explained)
