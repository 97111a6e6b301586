"""The source keeps the conventions in CONTRIBUTING.md, and the checks of them can fail."""

import pytest

from tests.support.conventions import faults_in_source, faults_in_template
from tests.support.outside import ROOT


@pytest.mark.parametrize(
    ("pattern", "faults_in"),
    [("portal/**/*.py", faults_in_source), ("templates/**/*.html", faults_in_template)],
)
def test_the_project_has_no_faults(pattern, faults_in):
    sources = {file.relative_to(ROOT).as_posix(): file.read_text("utf-8") for file in ROOT.glob(pattern)}
    assert len(sources) > 100
    faults = [f"{name}:{line}: {fault}" for name in sources for line, fault in faults_in(name, sources[name])]
    assert faults == []


@pytest.mark.parametrize(
    "source",
    [
        'account.status == "locked"',
        'kind in ("fee", "penalty")',
        'select(Entry).filter_by(kind="bill")',
        "line.description.endswith(OPENING_MINIMUM)",
        "entry.key.startswith(prefix)",
        'phrase(f"Pay {amount}")',
        'phrase("Pay %(amount)s", cents=1)',
        'phrase("10% off")',
    ],
)
def test_a_fault_in_code_is_noticed(source):
    assert len(list(faults_in_source("portal/sample.py", source))) == 1


@pytest.mark.parametrize(
    "source",
    [
        "{{ balance - owed }}",
        "{{ event.text[:8] }}",
        "{{ rows|selectattr('is_open') }}",
        "{% if status == 'locked' %}{% endif %}",
        "{% for row in rows if row.is_open %}{% endfor %}",
        "<p>Pay now</p>",
        '<nav aria-label="Your account"></nav>',
        "{{ ui.tag('Past due') }}",
        "{{ value }}" * 12,
    ],
)
def test_a_fault_in_a_template_is_noticed(source):
    assert len(list(faults_in_template("templates/member/sample.html", source))) == 1
