#!/usr/bin/env bash
# Test the core in a new environment, with each of its dependencies at the lowest version that it declares.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

.venv/bin/python - >"$work/lowest.txt" <<'PYTHON'
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["sbml"]:
    print(requirement.replace(">=", "=="))
PYTHON
.venv/bin/python -m venv "$work/env"
"$work/env/bin/pip" install --quiet --disable-pip-version-check --no-compile -r "$work/lowest.txt" pytest

# The other tests need the other extras.
"$work/env/bin/python" -m pytest -q -p no:cacheprovider --disable-warnings epilib/{algebra,analysis,claims,display,model,solvers,theorems} \
  tests/test_{algebra,bifurcation,claims,control,cycles,display,model_files,outbreaks,sbml,sensitivity,signs,simulation,trust}.py
