#!/usr/bin/env bash
# Usage: install_test.sh SOURCE_FOLDER BUILD_FOLDER
# Installs the Python package in each way, with no package index, and uses it elsewhere. The C++
# code is taken from the build folder, so as not to compile it three more times.
set -euo pipefail
export IDEALLOC_BUILD_DIR=$2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
mkdir origin work
tar -C "$1" --exclude=./.git --exclude='./build*' --exclude=./out -c . | tar -C origin -x
git -C origin init -q -b main
git -C origin add -A
git -C origin -c user.name=test -c user.email=test@localhost commit -qm snapshot
/usr/bin/python3 -m venv --without-pip --system-site-packages env
pip() { "$scratch/env/bin/python" -m pip --quiet --disable-pip-version-check "$@"; }
offline=(--no-index --no-build-isolation)
pip wheel "${offline[@]}" --wheel-dir wheels ./origin

export PATH=$scratch/env/bin:/usr/bin:/bin
cd work
for source in "$scratch"/wheels/idealloc-*.whl "$scratch/origin" "git+file://$scratch/origin"; do
  pip install "${offline[@]}" "$source"
  python - <<'END'
import os, pickle, idealloc
assert idealloc.plan(idealloc.Problem([0, 2], [3, 6], [4, 6])).makespan == 10
assert {"py.typed", "_core.pyi"} <= set(os.listdir(idealloc.__path__[0]))
block = {"size": 512, "state": "active_allocated"}
segment = {"address": 0, "total_size": 2048, "blocks": [block]}
open("s.pickle", "wb").write(pickle.dumps({"segments": [segment]}))
END
  idealloc-analyze s.pickle | grep "by PyTorch"
  idealloc-trace -- sort /etc/passwd >/dev/null
  idealloc-plan trace.zst -o sort.replay >/dev/null
  idealloc-run sort.replay -- sort /etc/passwd 2>&1 >/dev/null | grep "100% of their bytes"
  pip uninstall --yes idealloc
  test -z "$(find "$scratch/env" -name '*idealloc*' -o -name libtrace.so)"
done
