#!/usr/bin/env bash
# Usage: package_test.sh installed|fetched SOURCE_FOLDER BUILD_FOLDER
# Uses the project from outside the checkout, as another project would.
set -euo pipefail
source=$2 build=$3
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r "$source/tests/library/consumer" "$scratch"
cd "$scratch"

expect() {
  grep -qF -- "$1" <<<"$2" || { echo "expected \"$1\" in: $2" >&2 && exit 1; }
}

consume() {
  cmake -S consumer -B out -G Ninja "$@"
  cmake --build out --parallel "$(nproc)"
  expect "10240; job 0 ends at 0" "$(out/consumer)"
  expect "10240; job 0 at offset 6144 exceeds the capacity" "$(out/c-consumer)"
}

if [ "$1" = fetched ]; then
  mkdir origin
  tar -C "$source" --exclude=./.git --exclude='./build*' --exclude=./out -c . | tar -C origin -x
  git -C origin init -q -b main
  git -C origin add -A
  git -C origin -c user.name=test -c user.email=test@localhost commit -qm snapshot
  consume -DIDEALLOC_URL="file://$scratch/origin" -DCMAKE_DISABLE_FIND_PACKAGE_{Boost,fmt,PkgConfig}=ON
  exit
fi

cmake --install "$build" --prefix "$scratch/prefix"
consume -DCMAKE_PREFIX_PATH="$scratch/prefix"
libraries=$(dirname "$(find "$scratch/prefix" -name libidealloc.so)")
read -ra flags <<<"$(PKG_CONFIG_PATH=$libraries/pkgconfig pkg-config --cflags --libs idealloc)"
cc -std=c99 -Wall -Werror -pedantic consumer/main.c "${flags[@]}" -o plain
expect 10240 "$(LD_LIBRARY_PATH=$libraries ./plain)"

# The consumers are those of release 0.1, unchanged. Built with its headers, they stand for binaries of
# that time.
export LD_LIBRARY_PATH=$libraries
released=(-I"$source/tests/library/released/include" -L"$libraries" -lidealloc)
cc consumer/main.c "${released[@]}" -o old-c
c++ -std=c++20 consumer/main.cpp "${released[@]}" -o old-cpp
expect "10240; job 0 at offset 6144 exceeds the capacity" "$(./old-c)"
expect "10240; job 0 ends at 0" "$(./old-cpp)"
expect libidealloc.so.0 "$(readelf -d old-cpp)"

cc -std=c99 -Wall -Werror -pedantic "$source/tests/library/constrained.c" "${flags[@]}" -o new-c
c++ -std=c++20 "$source/tests/library/constrained.cpp" "${flags[@]}" -o new-cpp
expect "100; job 0 sticks out of job 2" "$(./new-c)"
expect 4096 "$(./new-cpp)"
unset LD_LIBRARY_PATH

if ldd "$libraries/libidealloc.so" | grep 'boost\|unwind'; then exit 1; fi
expect "\\-\\-capacity" "$(cat prefix/share/man/man1/idealloc-plan.1)"

prefix/bin/idealloc-trace -- sort "$source/README.md" >/dev/null
prefix/bin/idealloc-plan trace.zst
prefix/bin/idealloc-adapt trace.zst -o jobs.json
prefix/bin/idealloc-analyze trace.plan.csv --against jobs.json

cpack --config "$build/CPackConfig.cmake" -B deb
for dependency in libzstd libdw libunwind8 libboost-program-options; do
  expect "$dependency" "$(dpkg-deb --field deb/*.deb Depends)"
done
expect ./usr/bin/idealloc-plan "$(dpkg-deb --contents deb/*.deb)"
