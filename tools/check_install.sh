#!/usr/bin/env bash
# Install from a wheel and from a git URL, outside the checkout, and fit the demo with each.
set -euo pipefail
root=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$root"
for source in wheels/*.whl "git+file://$root"; do
  rm -rf user
  "${PYTHON:-python3}" -m venv user
  user/bin/pip install --quiet "$source"
  for suffix in csv dta sav; do
    user/bin/probitmiss "$root/sample_data/gss.$suffix" \
      vhappy tvhours educ black female regattend babies >screen.txt 2>/dev/null
    grep -q 'tvhours  *-0.026858' screen.txt
  done
  echo "Installed from $source, and fitted the demo model."
done
