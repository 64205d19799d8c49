#!/usr/bin/env bash
# Usage: wheel_test.sh DIST_FOLDER
# Installs the wheel with no package index, and uses each part of it.
set -euo pipefail
dist=$(cd "$1" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
tar -tf "$dist"/idealloc-*.tar.gz | grep -c /planner/plan.cpp >/dev/null
/usr/bin/python3 -m venv env
export PATH=$scratch/env/bin:/usr/bin:/bin
pip install --quiet --disable-pip-version-check --no-index --only-binary :all: --find-links "$dist" idealloc

# Whatever manylinux does not promise comes from the wheel, and no command is a script.
for command in adapt analyze plan run trace tune; do
  ldd "env/bin/idealloc-$command" >needs
  if grep '=>' needs | grep -Ev "$scratch/env/|lib(c|m|gcc_s|stdc\+\+)\.so"; then exit 1; fi
done
grep -q "GPL" env/lib/*/site-packages/idealloc-*.dist-info/licenses/bundled/libdw*.txt

python - <<'END'
import os, pickle, idealloc
assert idealloc.plan(idealloc.Problem([0, 2], [3, 6], [4, 6])).makespan == 10
assert {"py.typed", "_core.pyi"} <= set(os.listdir(idealloc.__path__[0]))
block = {"size": 512, "state": "active_allocated"}
segment = {"address": 0, "total_size": 2048, "blocks": [block]}
open("s.pickle", "wb").write(pickle.dumps({"segments": [segment]}))
END
idealloc-analyze s.pickle | grep "by PyTorch"
LD_DEBUG=files IDEALLOC_TRACE_STACKS=8 LD_PRELOAD=$scratch/env/lib/libtrace.so sort /etc/passwd >/dev/null 2>loaded
grep -q "calling init: $scratch/env/lib/idealloc/libunwind" loaded
idealloc-plan trace.zst >/dev/null
idealloc-analyze trace.plan.csv --against trace.zst --html report.html | grep -i "call site"
idealloc-tune trace.zst | grep "glibc (today)"
idealloc-plan trace.zst -o sort.replay >/dev/null
idealloc-run sort.replay -- sort /etc/passwd 2>&1 >/dev/null | grep "100% of their bytes"

pip uninstall --quiet --yes idealloc
test -z "$(find env -type f \( -name '*idealloc*' -o -name libtrace.so -o -name 'libdw*' \))"
echo "The wheel works."
